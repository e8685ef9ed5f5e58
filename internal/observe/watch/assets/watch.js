const POLL_MS = 500, BEHIND_S = 5;

const byName = new Intl.Collator('en', {numeric: true}).compare;

// panel returns a function that shows render(data) in a box, and leaves it alone while the data stay the same.
function panel(box, render) {
  let shown;
  return data => {
    const text = JSON.stringify(data);
    if (text === shown) return;
    const scrolled = box.querySelector('.scroll'), place = scrolled && {top: scrolled.scrollTop, left: scrolled.scrollLeft};
    box.replaceChildren(...[render(data)].flat().filter(Boolean));
    if (place) box.querySelector('.scroll')?.scrollTo(place);
    shown = text;
  };
}

function stageTiles(snapshot) {
  if (!snapshot) return [];
  const lag = stage => stage.lag_s >= 0.05 ? `${duration(stage.lag_s)} behind` : stage.workers ? 'no lag' : 'not running';
  return [...snapshot.stages.map(stage => card(
    el('b', {class: stage.lag_s > BEHIND_S || !stage.workers ? 'behind' : ''}, lag(stage)),
    `${stage.name}: ${plural(stage.workers, 'worker')}, ${count(stage.waiting)} waiting`)),
  tile(count(snapshot.events), 'events announced')];
}

function modelCards({models, total}) {
  if (!models.length) return card(soft('No dictionary yet: the first is learnt from the warm-up.'));
  const atomFigure = model => atom => {
    const curve = {Start: -atom.peak_index / model.rate_hz, Step: 1 / model.rate_hz, Values: atom.waveform};
    return figure([dot(colourOf(atom.atom)), `Atom ${atom.atom}`], atom.kind, canvas(150, plot =>
      plot(lagAxis(spanOf(curve)), linearAxis(extent(atom.waveform), 'unit norm')).line(curve, colourOf(atom.atom), 2.2)));
  };
  return [...models.map(model => card(
    el('header', {}, el('h3', {}, model.name), soft(`version ${count(model.dictionary_version)}`)),
    model.atoms.length ? el('div', {class: 'grid gallery'}, model.atoms.map(atomFigure(model))) : soft('Nothing recurs above the threshold so far.'))),
  total > models.length && soft(`and ${plural(total - models.length, 'more model')}`)];
}

function eventTable(events) {
  if (!events) return soft('None since watch started.');
  return table(['recording', 'channel', 'time (s)', 'atom', 'amplitude', 'score'], events.toReversed().map(e =>
    [e.recording, e.channel, e.time_s.toFixed(3), [dot(colourOf(e.atom)), e.atom], number(e.amplitude), e.score.toFixed(1)]));
}

function channelTable(settings, channels) {
  if (!channels) return soft('No trial has been coded since watch started.');
  const strip = weights => {
    const colours = weights.map(weight => `rgb(${blend(ARTIFACT_RAMP, Math.min(Math.max(1 - weight, 0), 1))})`);
    const stops = [...Array(settings.Trials - weights.length).fill(GRID), ...colours]
      .map((colour, i) => `${colour} ${100 * i / settings.Trials}% ${100 * (i + 1) / settings.Trials}%`);
    return el('span', {class: 'strip', style: `background:linear-gradient(90deg,${stops})`});
  };
  const label = c => channels.every(other => other.Recording === c.Recording) ? c.Channel : `${c.Recording}: ${c.Channel}`;
  const rows = channels.map(c => [label(c), strip(c.Weights ?? []), c.Weights ? percent(1 - c.Weights.at(-1)) : '', clock(c.TimeS), count(c.Events)]);
  return table(['channel', `artifact level, last ${settings.Trials} trials`, 'now', 'coded up to', 'events'], rows);
}

function deadLetters({total, latest}) {
  return total > 0 && [el('h2', {}, 'Dead letters'), el('p', {class: 'soft'}, `${plural(total, 'message')} could not be used. The latest:`),
    card(table(['time', 'subject', 'reason'], latest.toReversed().map(letter =>
      [new Date(letter.time).toLocaleString(), letter.subject, el('span', {class: 'reason'}, letter.reason)])))];
}

function main(settings) {
  const boxes = {problem: el('div', {role: 'status'}), stages: el('div', {class: 'tiles stages'}), models: el('div'), events: el('div'), channels: el('div'), dead: el('div')};
  const heading = (title, ...note) => [el('h2', {}, title), el('p', {class: 'soft'}, ...note)];
  const live = el('main', {}, boxes.stages,
    heading('Atoms', 'The newest version of each dictionary.'), boxes.models,
    heading('Channels', 'The artifact level is one minus the mean weight of a trial, so a gap counts too. Events count from the start of watch.'),
    card(boxes.channels, el('div', {class: 'legend'}, ramp(ARTIFACT_RAMP, 'clean', 'all artifact'))),
    heading('Events', "Newest first; amplitudes are in each channel's own unit. A rhythm's events are its cycles."),
    card(boxes.events), boxes.dead);
  document.body.append(el('p', {class: 'brand'}, 'acscflow watch'), el('h1', {}, 'Live pipeline'), boxes.problem, live);

  const show = {
    problem: panel(boxes.problem, text => text && el('p', {class: 'card advice', style: 'margin-top:18px'}, el('b', {}, 'Waiting: '), text, '.')),
    stages: panel(boxes.stages, stageTiles), models: panel(boxes.models, modelCards), events: panel(boxes.events, eventTable),
    channels: panel(boxes.channels, channels => channelTable(settings, channels)), dead: panel(boxes.dead, deadLetters),
  };
  async function poll() {
    const state = await fetch('state', {signal: AbortSignal.timeout(10000)}).then(response => response.json()).catch(() => null);
    const problem = state ? state.Problem : 'acscflow watch does not answer';
    setTimeout(poll, POLL_MS);
    show.problem(problem);
    live.classList.toggle('stale', problem !== '');
    if (!state) return;
    const snapshot = state.Snapshot;
    show.stages(snapshot && {stages: snapshot.stages, events: snapshot.events});
    show.models({models: snapshot?.models ?? [], total: state.Models});
    show.events(state.Events);
    show.channels(state.Channels?.sort((a, b) => byName(a.Recording, b.Recording) || byName(a.Channel, b.Channel)) ?? null);
    show.dead({total: snapshot?.dead_letters, latest: snapshot?.latest_dead_letters});
  }
  poll();
}
