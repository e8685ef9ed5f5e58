const GROWTH_POLL_MS = 2000, OUTLINE_POLL_MS = 1500, ADDRESS_MS = 150, WIDEST = 4000;
const MANY_CHANNELS = 24; // more are drawn in columns of two pixels, and a zoom waits for its picture

// App holds the place, and keeps the page and its address in step with it. The page is aria-busy until that place is drawn.
class App {
  stage = new Stage();
  controls = new Controls(this);
  atoms = new AtomList({
    choose: atom => {
      this.move({atom: atom.id, event: null});
      this.step(1);
      scrollTo({top: 0});
    },
    goTo: (atom, seconds) => {
      this.goTo(seconds, {atom: atom.id, event: null});
      scrollTo({top: 0});
    },
    name: async (atom, text) => {
      const stored = await ask('name', {Model: atom.Model, Atom: atom.Atom, Name: text});
      await this.look(this.place);
      return stored;
    },
  });

  title = el('h1');
  notice = el('p', {class: 'notice card advice', role: 'status'});
  whole = el('div');
  shown = el('div', {class: 'shown'});
  event = el('div', {id: 'event'});
  progress = el('span', {id: 'progress'});
  node = el('main', {'aria-busy': true, hidden: ''});
  problems = {}; // by what was asked
  steps = Promise.resolve();

  constructor(folder) {
    const patch = (colour, label) => el('span', {}, el('i', {class: 'patch', style: `background:${colour}`}), label);
    const key = legend(['var(--ink)', 'signal'], ['var(--fitted)', 'fit'], [ARTIFACT, 'weight']);
    key.append(patch('var(--spoilt)', 'artifact'), patch(NO_SIGNAL, 'gap'), this.progress);
    fill(this.node, {}, [this.controls.node,
      el('div', {class: 'card stage'}, el('div', {class: 'whole'}, this.whole, this.shown), this.event, this.stage.node, key, el('p', {class: 'soft keys'}, KEYS)),
      el('h2', {}, 'Atoms'), el('p', {class: 'soft'}, 'Atoms with one name are one class in summaries and exports, and the name ignore leaves an atom out. ' +
        'A rate counts all channels; click on it to go there.'), this.atoms.node]);
    this.title.textContent = `Reading ${folder}…`;
    document.body.append(el('div', {class: 'top'}, this.title, el('p', {class: 'brand'}, `acscflow view · ${folder}`)), this.notice, this.node);
    followPointer(this);
    followKeys(this);
    addEventListener('hashchange', () => this.go(readPlace()));
    new ResizeObserver(() => this.place && this.columns !== this.stage.width && requestAnimationFrame(() => this.move({}))).observe(this.node);
  }

  get atom() { return this.overview.Atoms.find(a => a.id === this.place.atom); }

  // tell shows or clears a problem.
  tell(topic, problem) {
    this.problems[topic] = problem;
    this.notice.textContent = [...new Set(Object.values(this.problems))].filter(Boolean).join(' ');
  }

  async attempt(topic, work) {
    try {
      await work();
      this.tell(topic, '');
    } catch (error) {
      this.tell(topic, `${error.message}.`);
    }
  }

  async follow() {
    if (!this.opening) await this.attempt('overview', () => this.look(this.place ?? readPlace()));
    setTimeout(() => this.follow(), GROWTH_POLL_MS);
  }

  // look reads the overview of a place's recording if that is new or has changed, and shows it.
  async look(place) {
    const before = this.overview, same = before?.Recording === place.recording, asked = this.asked = {};
    const answer = await ask('overview', {Recording: place.recording, Stamp: same ? before.Stamp : ''});
    if (!answer || asked !== this.asked) return;
    this.title.textContent = answer.Recording || 'No results yet';
    if (!answer.Recording) return this.tell('source', 'This page fills once the folder has its first tables.');
    const atEnd = same && this.place.t + this.place.span / 2 >= before.Stop - 1e-6, whole = same && this.place.span >= before.Stop - before.Start;
    this.overview = withAtoms(answer);
    if (!same) this.picture = null;
    this.node.hidden = false;
    this.atoms.show(this.overview);
    this.wholeOf = this.described = null;
    // A reader at the end of a growing recording stays there.
    this.show({...same ? this.place : place, ...atEnd && {t: Infinity}, ...whole && {span: Infinity}});
  }

  // go is for a place that may be in another recording. A jump can be undone with the browser's Back.
  async go(place, jump = false) {
    if (jump) this.writeAddress(true);
    if (place.recording === this.overview?.Recording) return this.show(place);
    this.node.ariaBusy = this.opening = true;
    await this.attempt('overview', () => this.look(place));
    this.opening = false;
  }

  move(change, jump = false) { this.go({...this.place, ...change}, jump); }
  scroll(spans) { this.move({t: this.place.t + spans * this.place.span}); }
  amplify(steps) { this.move({gain: this.place.gain * Math.SQRT2 ** steps}); }

  // zoom keeps a time where it is on the screen: by default the chosen event's if that is in sight, or else the middle.
  zoom(factor, anchor) {
    const {t, span, event} = this.place, next = settled({...this.place, span: span * factor}, this.overview).span;
    anchor ??= event && Math.abs(event.time - t) < span / 2 ? event.time : t;
    this.move({span: next, t: anchor + (t - anchor) * next / span});
  }

  // goTo zooms in too, if the span is so long that the move would hardly show.
  goTo(seconds, change = {}) {
    const usual = usualSpan(this.overview), {Start, Stop} = this.overview;
    this.move({t: seconds, span: this.place.span > Math.max(usual, (Stop - Start) / 4) ? usual : this.place.span, ...change}, true);
  }

  show(place) {
    const before = this.place;
    this.place = settled(place, this.overview);
    this.node.ariaBusy = true;
    this.controls.show(this.place, this.overview);
    this.atoms.choose(this.place.atom);
    this.showWhole();
    this.fetchPicture();
    this.describeEvent();
    if (this.place.channels.length <= MANY_CHANNELS || this.place.span === before?.span) this.drawSoon();
    // Browsers limit how often the address may change.
    this.addressTimer ??= setTimeout(() => this.writeAddress(false), ADDRESS_MS);
  }

  writeAddress(keep) {
    clearTimeout(this.addressTimer);
    this.addressTimer = null;
    history.replaceState(null, '', addressOf(this.place));
    if (keep) history.pushState(null, '', location.href);
  }

  showWhole() {
    const {Start, Stop} = this.overview, {t, span} = this.place, {left, width} = this.stage;
    if (this.wholeOf !== (this.atom ?? this.overview)) {
      this.wholeOf = this.atom ?? this.overview;
      this.whole.replaceChildren(ratePlot(this.overview, this.atom, seconds => this.goTo(seconds), {height: 56, left: () => this.stage.left}));
    }
    this.shown.style.cssText = `left:${left + width * (t - span / 2 - Start) / (Stop - Start)}px;width:${width * span / (Stop - Start)}px`;
  }

  drawSoon() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      this.stage.draw(this.place, this.overview, this.picture);
      this.node.ariaBusy = Boolean(this.fetching || this.opening);
    });
  }

  question() {
    const {recording, t, span, channels, unfiltered} = this.place;
    const columns = Math.ceil(this.stage.width / (channels.length > MANY_CHANNELS ? 2 : 1));
    return {Recording: recording, From: t - span / 2, To: t + span / 2, Columns: Math.min(columns, WIDEST), Unfiltered: unfiltered,
      Channels: channels.map(name => this.overview.Channels.findIndex(c => c.Name === name)), Slot: this.atom?.Slot ?? -1, Stamp: this.overview.Stamp};
  }

  // fetchPicture has one question under way at a time, and asks again until the answer is for the current place.
  async fetchPicture(again = false) {
    if (this.fetching) return;
    clearTimeout(this.outlineTimer);
    this.fetching = true;
    await this.attempt('picture', async () => {
      for (let question; question = this.question(), again || this.picture?.question !== JSON.stringify(question); again = false) {
        const names = this.place.channels, answer = await ask('picture', question), unfiltered = question.Unfiltered && answer.Close;
        if (question.Recording !== this.place.recording) continue;
        this.picture = {...answer, question: JSON.stringify(question), Rows: answer.Rows.map((row, i) => ({...unpackedRow(row), name: names[i], unfiltered}))};
        this.columns = this.stage.width;
        this.explain(answer);
        this.drawSoon();
      }
      if (this.picture.Outlined < 1) this.outlineTimer = setTimeout(() => this.fetchPicture(true), this.picture.Rows.length > MANY_CHANNELS ? OUTLINE_POLL_MS : OUTLINE_POLL_MS / 3);
    });
    this.fetching = false;
    this.drawSoon();
  }

  explain({Problem, Close, Outlined}) {
    this.tell('source', Problem && `The signal itself is not shown: ${Problem}. The pale band is its RMS, from the tables.`);
    this.progress.textContent = Outlined < 1 ? `Reading the signal: ${percent(Outlined)}. Until then, the pale band is its RMS.`
      : Close ? '' : `Zoom in for the fit${this.place.unfiltered ? ' and the unfiltered signal' : ''}.`;
  }

  askStep(by) {
    const {recording, order, event, t, span} = this.place, atom = this.atom;
    // From an event that was scrolled out of sight, a step in time goes on from the middle of what is in sight.
    const from = event && (by === 0 || order !== 'time' || Math.abs(event.time - t) <= span / 2) ? event : null;
    const edge = t - by * span / 2, atEnd = by > 0 ? edge <= this.overview.Start + 1e-6 : edge >= this.overview.Stop - 1e-6;
    return ask('step', {Recording: recording, Model: atom.Model, Atom: atom.Atom, Order: order, By: by,
      Time: from?.time ?? (atEnd ? edge : t), Channel: this.overview.Channels.findIndex(c => c.Name === from?.channel)});
  }

  // step waits for the steps before it, so that quick presses all count.
  step(by) {
    this.steps = this.steps.then(() => this.atom && this.attempt('step', async () => {
      const {recording, atom} = this.place, stop = await this.askStep(by);
      if (recording !== this.place.recording || atom !== this.place.atom) return;
      if (!stop.Event) return void (this.controls.rank.textContent = stop.Total ? `no ${by > 0 ? 'further' : 'earlier'} one among ${count(stop.Total)}` : 'no events');
      const event = {time: stop.Event.time_s, channel: stop.Event.channel}, usual = usualSpan(this.overview), {span, channels} = this.place;
      this.described = JSON.stringify([atom, this.place.order, event]);
      // A channel that only an earlier step brought into sight makes way for this one.
      const kept = channels.filter(name => name !== this.borrowed || name === event.channel || channels.length === 1);
      this.borrowed = kept.includes(event.channel) && this.borrowed !== event.channel ? null : event.channel;
      this.move({event, t: event.time, span: span > 4 * usual ? usual : span, channels: [...kept, event.channel]});
      this.showEvent(stop);
    }));
  }

  describeEvent() {
    const {atom, order, event} = this.place, key = JSON.stringify([atom, order, event]);
    if (key === this.described) return;
    this.described = key;
    if (!event) return this.showEvent({Total: this.atom?.Events ?? 0});
    this.attempt('step', async () => {
      const stop = await this.askStep(0);
      if (key === this.described) this.showEvent(stop);
    });
  }

  showEvent({Event, Channel, Rank, Total}) {
    this.controls.rank.textContent = Event ? `${count(Rank)} of ${count(Total)}` : plural(Total, 'event');
    this.event.replaceChildren(...Event ? measures(Event, this.atom, this.overview.Channels[Channel].Unit) : [soft('Click on an event for its measures.')]);
  }
}

function main({Folder}) {
  new App(Folder).follow();
}
