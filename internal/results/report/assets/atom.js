function waveformFigure(report, atom, view, colour) {
  const occurrences = view.Occurrences ?? [];
  // One wild occurrence must not flatten the rest.
  const usual = side => occurrences.map(o => extent(o.Values, 0)[side]).sort((a, b) => Math.abs(a) - Math.abs(b))[Math.floor(0.85 * occurrences.length)] ?? 0;
  const y = amplitudeAxis(extent([...view.Waveform.Values, usual(0), usual(1)]), atom.Unit);
  const plot = canvas(318, plot => {
    const p = plot(lagAxis(spanOf(view.Waveform)), y);
    for (const occurrence of occurrences) p.line(occurrence, TRACE, 0.8, 0.3);
    return p.line(view.Waveform, '#fff', 4.5, 0.7).line(view.Waveform, colour, 2.5);
  });
  const kind = view.ClearOccurrences ? ` with score ≥ ${report.ClearScore}` : '';
  return figure('Waveform', `at its median size on ${atom.Channel}` + (occurrences.length ? `, over ${plural(occurrences.length, 'random event')}${kind}` : ''), plot);
}

function spectrumFigure(atom, view, colour) {
  return figure('Spectrum', `peak at ${number(atom.PeakHz)} Hz`, canvas(142, plot =>
    plot(linearAxis(spanOf(view.Spectrum), 'frequency (Hz)'), linearAxis([0, 1.05], 'relative power')).line(view.Spectrum, colour, 1.8)));
}

function driftFigure(view, colour) {
  const note = view.Versions > 1 ? `${count(view.Versions)} versions, r = ${view.Similarity.toFixed(3)}` : 'one version, so none';
  const y = linearAxis(extent(view.Lineage.flatMap(version => version.Values)), 'relative');
  const drawn = figure('Drift', note, canvas(142, plot => {
    const p = plot(lagAxis(spanOf(view.Waveform)), y), last = view.Lineage.length - 1;
    view.Lineage.forEach((version, i) => p.line(version, `rgb(${blend(['#c3c9d1', colour], last ? i / last : 1)})`, 1.4));
    return p;
  }));
  drawn.title = 'From the oldest version (grey) to the newest. r is their correlation.';
  return drawn;
}

// countAxis is logarithmic where a few clear events would vanish among many weak ones.
function countAxis(atom, counts) {
  if (!atom.ClearEvents || 3 * atom.ClearEvents > atom.Events) return linearAxis(extent(counts), 'events');
  const axis = logAxis([0.5, Math.max(1.5 * Math.max(...counts), 10)], 'events');
  return {...axis, ticks: () => axis.ticks(4).filter(tick => Number.isInteger(Math.log10(tick)))};
}

function scoreFigure(report, atom, {Edges, All}, colour) {
  return figure('Score', 'in SDs of the background', canvas(142, plot => {
    const p = plot(logAxis([Edges[0], Edges.at(-1)], 'score'), countAxis(atom, All));
    p.bars(i => Edges[i], All, i => Edges[i] >= report.ClearScore ? `${colour}d3` : `${colour}4d`);
    return p.add('path', {d: `M${p.x(report.ClearScore)},0v${p.height}`, stroke: TRACE, 'stroke-dasharray': '3 3'});
  }));
}

function amplitudeFigure(atom, {Edges, All, Clear}, colour) {
  return figure('Amplitude', `on ${atom.Channel}`, canvas(142, plot =>
    plot(amplitudeAxis([0, Edges.at(-1)], atom.Unit, 'size of peak'), countAxis(atom, All))
      .bars(i => Edges[i], All, colour, 0.3).bars(i => Edges[i], Clear, colour, 0.75)));
}

function atomCard(report, view, index) {
  const atom = report.Summary.Atoms[index], colour = colourOf(index), rate = rateFigure(report, view, colour);
  const facts = [plural(atom.Events, 'event'), `${count(atom.ClearEvents)} with score ≥ ${report.ClearScore}`,
    `median peak ${quantity(atom.Amplitude, atom.Unit)}`, view.Retired && 'no longer in the dictionary'];
  rate.className = 'wide';
  return el('div', {class: 'card', id: `atom-${index}`},
    el('header', {}, el('h3', {}, dot(colour), atom.Label), soft(facts.filter(Boolean).join(' · '))),
    el('div', {class: 'atom'}, waveformFigure(report, atom, view, colour), spectrumFigure(atom, view, colour), driftFigure(view, colour),
      scoreFigure(report, atom, view.Scores, colour), amplitudeFigure(atom, view.Amplitudes, colour), rate));
}

function gallery(report) {
  return card(el('div', {class: 'grid gallery'}, report.Atoms.map((view, index) => {
    const atom = report.Summary.Atoms[index], colour = atom.Events ? colourOf(index) : AXIS, range = extent(view.Waveform.Values);
    return el('a', atom.Events ? {href: `#atom-${index}`} : {},
      figure([dot(colour), atom.Label], atom.Events ? plural(atom.Events, 'event') : 'idle', canvas(150, plot =>
        plot(lagAxis(spanOf(view.Waveform)), atom.Events ? amplitudeAxis(range, atom.Unit) : linearAxis(range, 'relative')).line(view.Waveform, colour, 2.2))));
  })));
}

function atomCards(report) {
  const rest = report.Summary.Atoms.slice(report.Atoms.length);
  return [...report.Atoms.map((view, index) => view.Rate && atomCard(report, view, index)),
    rest.length > 0 && card(table(['further atoms', 'events', `score ≥ ${report.ClearScore}`, 'median peak', 'frequency', 'mostly on'],
      rest.map(a => [a.Label, count(a.Events), count(a.ClearEvents), quantity(a.Amplitude, a.Unit), `${number(a.PeakHz)} Hz`, a.Channel])))];
}
