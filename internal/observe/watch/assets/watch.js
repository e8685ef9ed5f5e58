const POLL_MS = 500, BEHIND_S = 5;

const SENDING = ['live', 'noisy', 'warming up'];
const TONES = {'live': 'live', 'silent': 'trouble', 'held up': 'trouble', 'incomplete': 'trouble', 'noisy': 'warning', 'warming up': 'warning'};

function ago(seconds) {
  if (seconds < 2) return 'just now';
  return `${seconds < 120 ? `${Math.floor(seconds)} s` : duration(60 * Math.floor(seconds / 60))} ago`;
}

const badge = condition => el('span', {class: `condition ${TONES[condition] ?? ''}`}, condition);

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

// alarms says in words what is wrong, the worst first.
function alarms({problem, stages, recordings}) {
  const alarm = (head, ...text) => el('p', {class: 'card advice'}, el('b', {}, head), ' ', ...text);
  if (problem) return alarm('Waiting:', problem, '.');
  const silent = recordings.filter(r => r.Condition === 'silent'), names = silent.slice(0, 5).map(r => `${r.Name} (${ago(r.QuietS)})`).join(', ');
  return [...stages.filter(stage => !stage.workers).map(({name}) => alarm(`The ${name} is not running.`, `Start one with acscflow ${name}.`)),
    silent.length > 0 && alarm(`${silent.length === 1 ? 'A source has' : `${count(silent.length)} sources have`} gone silent.`,
      `Last heard: ${names}${silent.length > 5 ? ' and more' : ''}.`)];
}

function stageTiles({stages, events, sending}) {
  if (!stages.length) return [];
  const lag = stage => !stage.workers ? 'not running' : stage.lag_s >= 0.05 ? `${duration(stage.lag_s)} behind` : sending ? 'no lag' : 'idle';
  return [tile(count(sending), sending === 1 ? 'recording is arriving' : 'recordings are arriving'), ...stages.map(stage => card(
    el('b', {class: stage.lag_s > BEHIND_S || !stage.workers ? 'behind' : ''}, lag(stage)),
    `${stage.name}: ${plural(stage.workers, 'worker')}, ${count(stage.waiting)} waiting`)),
  tile(count(events), 'events announced')];
}

function recordingTable({recordings, total, warmUp}) {
  if (!recordings.length) return soft('None yet.');
  const note = r => ({
    'warming up': `learning from up to ${warmUp} of signal`, 'ended': r.State === 'stored' ? 'stored' : 'not yet stored',
    'incomplete': r.DeadLetters > 0 && plural(r.DeadLetters, 'dead letter'),
  })[r.Condition];
  const rows = recordings.map(r => [r.Name, el('span', {}, badge(r.Condition), ' ', note(r) && soft(note(r))), r.QuietS === null ? 'not yet' : ago(r.QuietS),
    clock(r.LengthS), r.Weight === null ? '' : clock(r.CodedS), r.Weight !== null && SENDING.includes(r.Condition) ? percent(1 - r.Weight) : '', count(r.Events)]);
  return [table(['recording', 'state', 'last heard', 'received', 'coded up to', 'worst artifact level', 'events'], rows),
    total > rows.length && soft(`and ${count(total - rows.length)} more`)];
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
  return table(['recording', 'channel', 'time (s)', 'atom', 'amplitude', 'score', 'announced'], events.toReversed().map(e =>
    [e.recording, e.channel, e.time_s.toFixed(3), [dot(colourOf(e.atom)), String(e.atom), e.label && ` (${e.label})`], number(e.amplitude), e.score.toFixed(1), ago(e.ago_s)]));
}

function channelTable(settings, {channels, total, conditions}) {
  if (!channels) return soft('No trial has been coded since watch started.');
  const strip = (weights, sending) => {
    const colours = weights.map(weight => `rgb(${blend(ARTIFACT_RAMP, Math.min(Math.max(1 - weight, 0), 1))})`);
    const stops = [...Array(settings.Trials - weights.length).fill(GRID), ...colours]
      .map((colour, i) => `${colour} ${100 * i / settings.Trials}% ${100 * (i + 1) / settings.Trials}%`);
    return el('span', {class: sending ? 'strip' : 'strip past', style: `background:linear-gradient(90deg,${stops})`});
  };
  const condition = new Map(conditions);
  const rows = channels.map(c => {
    const state = condition.get(c.Recording) ?? 'unknown', sending = SENDING.includes(state);
    const now = !sending ? soft(state) : c.Weights ? percent(1 - c.Weights.at(-1)) : '';
    return [`${c.Recording}: ${c.Channel}`, strip(c.Weights ?? [], sending), now, clock(c.TimeS), count(c.Events)];
  });
  return [table(['channel', `artifact level, last ${settings.Trials} trials`, 'now', 'coded up to', 'events'], rows),
    total > rows.length && soft(`and ${count(total - rows.length)} more, of recordings further down the first table`)];
}

function deadLetters({total, latest}) {
  return total > 0 && [el('h2', {}, 'Dead letters'), el('p', {class: 'soft'}, `${plural(total, 'message')} could not be used. The latest:`),
    card(table(['time', 'subject', 'reason'], latest.toReversed().map(letter =>
      [new Date(letter.time).toLocaleString(), letter.subject, el('span', {class: 'reason'}, letter.reason)])))];
}

function main(settings) {
  const boxes = {alarms: el('div', {class: 'alarms', role: 'status'}), stages: el('div', {class: 'tiles stages'}), recordings: el('div', {id: 'recordings'}),
    models: el('div'), events: el('div'), channels: el('div'), dead: el('div')};
  const heading = (title, ...note) => [el('h2', {}, title), el('p', {class: 'soft'}, ...note)], checked = el('p', {class: 'soft'});
  const live = el('main', {}, boxes.stages,
    heading('Recordings', 'Those in trouble come first. Events count from the start of watch.'), card(boxes.recordings),
    heading('Channels', 'The artifact level is one minus the mean weight of a trial, so a gap counts too.'),
    card(boxes.channels, el('div', {class: 'legend'}, ramp(ARTIFACT_RAMP, 'clean', 'all artifact'))),
    heading('Events', "Newest first; amplitudes are in each channel's own unit. A rhythm's events are its cycles."), card(boxes.events),
    heading('Atoms', 'The newest version of each dictionary.'), boxes.models, boxes.dead);
  document.body.append(el('p', {class: 'brand'}, 'acscflow watch'), el('h1', {}, 'Live pipeline'), checked, boxes.alarms, live);

  const show = {
    alarms: panel(boxes.alarms, alarms), stages: panel(boxes.stages, stageTiles), recordings: panel(boxes.recordings, recordingTable),
    models: panel(boxes.models, modelCards), events: panel(boxes.events, eventTable),
    channels: panel(boxes.channels, data => channelTable(settings, data)), dead: panel(boxes.dead, deadLetters),
  };
  let state = {}, answeredAt = Date.now();
  async function poll() {
    const answer = await fetch('state', {signal: AbortSignal.timeout(10000)}).then(response => response.json()).catch(() => null);
    setTimeout(poll, POLL_MS);
    if (answer) [state, answeredAt] = [answer, Date.now()];
    // What was last known goes on ageing, and none of it is called live.
    const problem = answer ? answer.Problem : 'acscflow watch does not answer', since = (Date.now() - answeredAt) / 1000, snapshot = state.Snapshot;
    const recordings = (state.Recordings ?? []).map(r => ({...r, QuietS: r.QuietS && Math.floor(r.QuietS + since), ...problem && {Condition: 'unknown'}}));
    const stages = problem ? [] : snapshot.stages;
    live.classList.toggle('stale', problem !== '');
    checked.textContent = snapshot ? `As of ${new Date(state.CheckedAt).toLocaleString()}` : '';
    show.alarms({problem, stages: stages.map(({name, workers}) => ({name, workers})), recordings: recordings.filter(r => r.Condition === 'silent')});
    show.stages({stages, events: snapshot?.events, sending: recordings.filter(r => r.State === 'receiving' && !['silent', 'held up'].includes(r.Condition)).length});
    show.recordings({recordings, total: state.AllRecordings, warmUp: snapshot?.settings?.['warm-up']?.replace(/(?<=[mh])0[sm]/g, '') ?? 'the warm-up'});
    show.models({models: snapshot?.models ?? [], total: state.Models});
    show.events(state.Events?.map(e => ({...e, ago_s: Math.floor(e.ago_s + since)})) ?? null);
    show.channels({channels: state.Channels, total: state.AllChannels, conditions: recordings.map(r => [r.Name, r.Condition])});
    show.dead({total: snapshot?.dead_letters, latest: snapshot?.latest_dead_letters});
  }
  poll();
}
