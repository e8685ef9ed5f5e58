const REGULARITY = 'Regularity is the share of intervals within 20% of the one before: about 9% for random events. Above 50%, the pace of the median interval follows it.';

const noun = atom => atom.Kind === 'rhythm' ? 'cycle' : 'event';

function waveformFigure(atom, view, colour) {
  const occurrences = view.Occurrences ?? [];
  // One wild occurrence must not flatten the rest.
  const usual = side => occurrences.map(o => extent(o.Values, 0)[side]).sort((a, b) => Math.abs(a) - Math.abs(b))[Math.floor(0.85 * occurrences.length)] ?? 0;
  const y = amplitudeAxis(extent([...view.Waveform.Values, usual(0), usual(1)]), atom.Unit);
  const plot = canvas(318, plot => {
    const p = plot(lagAxis(spanOf(view.Waveform)), y);
    for (const occurrence of occurrences) p.line(occurrence, TRACE, 0.8, 0.3);
    return p.line(view.Waveform, 'var(--card)', 4.5, 0.7).line(view.Waveform, colour, 2.5);
  });
  return figure('Waveform', `at its median size on ${atom.Channel}` + (occurrences.length ? `, over ${plural(occurrences.length, `random ${noun(atom)}`)}` : ''), plot);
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
    view.Lineage.forEach((version, i) => p.line(version, `rgb(${blend([NO_SIGNAL, colour], last ? i / last : 1)})`, 1.4));
    return p;
  }));
  drawn.title = 'From the oldest version (grey) to the newest. r is their correlation.';
  return drawn;
}

function histogram({Edges, Counts}, axis, colour) {
  return canvas(142, plot => plot(axis([0, Edges.at(-1)]), linearAxis(extent(Counts), 'count')).bars(i => Edges[i], Counts, colour, 0.75));
}

function intervalFigure(atom, view, colour) {
  if (!view.Intervals) return figure('Intervals', 'none');
  const drawn = figure('Intervals', atom.Regularity !== '-' && `regularity ${atom.Regularity}`, histogram(view.Intervals, range => lagAxis(range, 'to the next'), colour));
  drawn.title = REGULARITY;
  return drawn;
}

function atomCard(report, view, index) {
  const atom = report.Summary.Atoms[index], colour = colourOf(atom.Atom), rate = rateFigure(report, view, colour);
  const facts = [atom.Kind, plural(atom.Events, noun(atom)), `median peak ${quantity(atom.Amplitude, atom.Unit)}`,
    `median score ${number(atom.Score)}`, view.Retired && 'no longer in the dictionary'];
  rate.className = 'wide';
  return el('div', {class: 'card', id: `${report.prefix}atom-${index}`},
    el('header', {}, el('h3', {}, dot(colour), atom.Label), soft(facts.filter(Boolean).join(' · '))),
    el('div', {class: 'atom'}, waveformFigure(atom, view, colour), spectrumFigure(atom, view, colour), driftFigure(view, colour), intervalFigure(atom, view, colour),
      figure('Amplitude', `on ${atom.Channel}`, histogram(view.Amplitudes, range => amplitudeAxis(range, atom.Unit, 'size of peak'), colour)),
      view.Measures && measureRow(atom, view.Measures, colour), view.Pattern && patternRow(atom, view.Pattern, colour), rate));
}

function gallery(report) {
  return card(el('div', {class: 'grid gallery'}, report.Atoms.map((view, index) => {
    const atom = report.Summary.Atoms[index], colour = atom.Events ? colourOf(atom.Atom) : AXIS, range = extent(view.Waveform.Values);
    return el('a', atom.Events ? {href: `#${report.prefix}atom-${index}`} : {},
      figure([dot(colour), atom.Label], atom.Events ? `${plural(atom.Events, noun(atom))}, ${atom.Rate}` : 'idle', canvas(150, plot =>
        plot(lagAxis(spanOf(view.Waveform)), atom.Events ? amplitudeAxis(range, atom.Unit) : linearAxis(range, 'relative')).line(view.Waveform, colour, 2.2)),
      view.Pattern?.Scalp && scalpMap(atom, view.Pattern.Scalp)));
  })));
}

function atomTable({Atoms, Classes, Ignored}) {
  const cells = a => a.Events ? [a.Rate, a.Regularity, quantity(a.Amplitude, a.Unit), `${number(a.PeakHz)} Hz`, a.Channel] : Array(5).fill('-');
  const rows = (head, list, title) => list && table([head, 'kind', 'events', 'rate', 'regularity', 'median peak', 'frequency', 'mostly on'],
    list.map(a => [title(a), a.Kind || '-', count(a.Events), ...cells(a)]));
  return el('div', {class: 'card tables'}, rows('label', Classes, a => el('b', {}, a.Label)), rows('atom', Atoms, a => [dot(colourOf(a.Atom)), a.Label]),
    el('p', {class: 'soft note'}, Ignored && `${Ignored} `, `The rate is the mean. ${REGULARITY}`));
}

const atomCards = report => [atomTable(report.Summary), ...(report.Atoms ?? []).map((view, index) => view.Rate && atomCard(report, view, index))];
