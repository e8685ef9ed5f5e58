// The distributions of an atom's measures, and its rates by annotation.

function measureFigure(atom, {Title, Unit, Median, Edges, Counts}, colour) {
  const range = [Edges[0], Edges.at(-1)];
  const [axis, median] = {
    s: () => [lagAxis(range, Title.toLowerCase()), duration(Median)],
    signal: () => [amplitudeAxis(range, atom.Unit, 'size'), quantity(Median, atom.Unit)],
    Hz: () => [linearAxis(range, 'frequency (Hz)'), `${number(Median)} Hz`],
    share: () => [linearAxis(range, 'share'), number(Math.min(Median, 1), 2)],
  }[Unit]();
  return figure(Title, `median ${median}`, canvas(130, plot => plot(axis, linearAxis(extent(Counts), 'count')).bars(i => Edges[i], Counts, colour, 0.75)));
}

const measureRow = (atom, measures, colour) => el('div', {class: 'wide grid', style: '--least:190px', title: `Each is taken from an event's own signal, on ${atom.Channel}.`},
  measures.map(measure => measureFigure(atom, measure, colour)));

function rateTable(rates, colour) {
  const perMinute = r => r.Seconds > 0 ? 60 * r.Events / r.Seconds : 0, most = Math.max(...rates.map(perMinute));
  const bar = r => el('span', {class: 'bar', style: `width:140px;background:linear-gradient(90deg,${colour} ${100 * perMinute(r) / (most || 1)}%,${GRID} 0)`});
  return table(['annotation', 'usable time', 'events', 'per minute'],
    rates.map(r => [r.Label, duration(r.Seconds), count(r.Events), r.Seconds > 0 ? [number(perMinute(r)), bar(r)] : '-']));
}

function responseFigure({Label, Moments, Rate: {Start, Step, Values}}, colour) {
  const range = [Start, Start + Step * Values.length], rates = extent(Values), slow = rates[1] < 4;
  return figure(`Around ${Label}`, plural(Moments, 'time'), canvas(150, plot => {
    const p = plot(lagAxis(range, 'time from it'), linearAxis(rates, slow ? 'per minute' : 'per second', slow ? 60 : 1));
    Values.forEach((v, i) => v === null && p.band(Start + i * Step, Start + (i + 1) * Step, NO_SIGNAL));
    return p.bars(i => Start + i * Step, Values, colour, 0.75).band(0, 0, 'var(--ink)');
  }));
}

function conditionCard({Label, Channel, Atom, Rates, Responses}) {
  const colour = colourOf(Atom);
  return card(el('header', {}, el('h3', {}, dot(colour), Label), soft(`on ${Channel}`)), Rates && rateTable(Rates, colour),
    Responses && el('div', {class: 'grid', style: '--least:280px;margin-top:12px'}, Responses.map(response => responseFigure(response, colour))));
}
