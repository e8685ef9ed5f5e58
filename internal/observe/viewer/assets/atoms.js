const titleOf = atom => atom.title + (atom.Name ? ` (${atom.Name})` : '');

// withAtoms adds to an overview what the page needs of its atoms. An atom's id is its number, with its model if there are several.
function withAtoms(overview) {
  const atoms = overview.Atoms ?? [], several = atoms.some(a => a.Model !== atoms[0].Model);
  for (const atom of atoms) {
    const {Start, Step, Low, High} = unpackedTrace(atom.Waveform);
    atom.id = several ? `${atom.Atom}/${atom.Model}` : String(atom.Atom);
    atom.title = several ? `Atom ${atom.Atom} of ${atom.Model}` : `Atom ${atom.Atom}`;
    atom.curve = {Start, Step, Values: Array.from(Low, (low, i) => High && High[i] > -low ? High[i] : low)};
  }
  return {...overview, Atoms: atoms, bySlot: new Map(atoms.map(a => [a.Slot, a]))};
}

// ratePlot shows an atom's events over the whole recording, on all channels, and calls goTo with the time that is clicked.
function ratePlot({Start, Stop}, atom, goTo, {height, left}) {
  const eventsPerBin = 5, fine = atom?.Counts ?? []; // with fewer, one event would pass for a high rate
  const group = [1, 2, 4, 6].find(n => atom?.Events * n >= eventsPerBin * fine.length) ?? 10;
  const counts = Array.from({length: fine.length / group}, (_, i) => fine.slice(i * group, (i + 1) * group).reduce((sum, n) => sum + n));
  const seconds = (Stop - Start) / counts.length, rates = counts.map(n => 60 * n / seconds);
  const box = canvas(height, plot => {
    const p = plot({...timelineAxis([Start, Stop]), label: '', format: tick => preciseClock(tick, (Stop - Start) / 30)},
      {range: [0, Math.max(...rates, 1e-9)], label: 'rate'}, {left: left(), right: 0, top: 0, bottom: height - 36});
    p.root.addEventListener('click', ({clientX}) => goTo(Start + (Stop - Start) * (clientX - p.root.getBoundingClientRect().left - p.left) / p.width));
    p.label(`${number(Math.max(...rates, 0), 2)}/min`, -6, 10, 'end');
    return p.bars(i => Start + i * seconds, rates, colourOf(atom?.Atom ?? 0), 0.75)
      .hover(x => `${clock(Start + x * (Stop - Start))}: ${number(rates[Math.floor(x * rates.length)] ?? 0)}/min`);
  });
  box.classList.add('rate');
  return box;
}

// AtomList keeps each atom's row from one overview to the next, so that a name that is being typed stays.
class AtomList {
  node = card();
  rows = new Map();
  known = el('datalist', {id: 'names'});

  // actions is {choose(atom), goTo(atom, seconds), name(atom, text)}.
  constructor(actions) { this.actions = actions; }

  show(overview) {
    if (overview.Recording !== this.recording) this.rows.clear();
    if (!this.rows.size) this.node.replaceChildren(overview.Atoms.length ? this.known : soft('Nothing recurs in this recording.'));
    this.recording = overview.Recording;
    this.known.replaceChildren(...[...new Set([...overview.Atoms.map(a => a.Name), 'ignore'])].filter(Boolean).map(name => el('option', {value: name})));
    for (const atom of overview.Atoms) {
      if (!this.rows.has(atom.id)) this.rows.set(atom.id, this.newRow(atom));
      const row = this.rows.get(atom.id), colour = colourOf(atom.Atom);
      if (row.input.value === row.input.defaultValue) row.input.value = atom.Name;
      row.input.defaultValue = atom.Name;
      row.node.classList.toggle('ignored', atom.Name === 'ignore');
      row.facts.textContent = atom.Events ? `${plural(atom.Events, atom.Kind === 'rhythm' ? 'cycle' : 'event')}, most on ${atom.Channel}` : 'no events here';
      row.shape.replaceChildren(canvas(60, plot => plot(lagAxis(spanOf(atom.curve)), linearAxis(extent(atom.curve.Values), 'shape'),
        {left: 0, right: 0, top: 0, bottom: 0}).line(atom.curve, colour, 2)));
      row.rate.replaceChildren(atom.Events ? ratePlot(overview, atom, seconds => this.actions.goTo(atom, seconds), {height: 56, left: () => 64}) : '');
    }
  }

  newRow(atom) {
    const title = el('button', {class: 'title', title: 'Step through its events'}, dot(colourOf(atom.Atom)), atom.title);
    const input = el('input', {type: 'text', list: 'names', maxlength: 100, placeholder: 'name it', 'aria-label': `Name of ${atom.title}`});
    const row = {input, shape: el('div'), facts: soft(), rate: el('div', {class: 'rate'}), saved: el('span', {class: 'soft', role: 'status'})};
    title.onclick = () => this.actions.choose(atom);
    input.oninput = () => row.saved.textContent = '';
    input.onchange = async () => {
      try {
        input.value = input.defaultValue = await this.actions.name(atom, input.value);
        row.saved.textContent = 'saved';
      } catch (error) {
        row.saved.textContent = `not saved: ${error.message}`;
      }
    };
    row.node = el('div', {class: 'atom', 'data-atom': atom.id}, row.shape, el('div', {}, title, row.saved, input, row.facts), row.rate);
    this.node.append(row.node);
    return row;
  }

  choose(id) {
    for (const [other, row] of this.rows) row.node.classList.toggle('chosen', other === id);
  }
}

// measures lists an event's columns. Those that are null have no meaning for it, or are from an earlier release.
function measures(event, atom, unit) {
  const size = v => quantity(v, unit), share = v => v.toFixed(2);
  return [el('b', {}, dot(colourOf(atom.Atom)), titleOf(atom)), `at ${preciseClock(event.time_s, atom.curve.Step / 2)} on ${event.channel}`,
    ...[['amplitude', event.amplitude, size], ['score', event.score, number], ['weight', event.weight, share], ['fit', event.fit, share],
      ['onset', event.onset_s, v => preciseClock(v, atom.curve.Step / 2)], ['duration', event.duration_s, duration], ['peak to peak', event.peak_to_peak, size],
      ['area', event.area, v => `${size(v)}·s`], ['rise', event.rise_s, duration], ['decay', event.decay_s, duration],
      ['frequency', event.frequency_hz, v => `${number(v)} Hz`], ['clock', event.timestamp, String],
    ].filter(([, value]) => value !== null).map(([name, value, write]) => el('span', {}, soft(`${name} `), write(value)))];
}
