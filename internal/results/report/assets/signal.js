const FIT = 'var(--fit)', SIGNAL = 'var(--signal)', COUPLING_RAMP = ['#0d0887', '#7e03a8', '#cc4778', '#f89540', '#f0f921'];

// shade marks artifacts and gaps behind a plot.
function shade(p, {Artifacts, Weights: {Start, Step, Values}}) {
  for (const [from, to] of Artifacts ?? []) p.band(from, to, 'var(--spoilt)');
  for (let from = Values.indexOf(0), to = from; from >= 0; from = to = Values.indexOf(0, to)) {
    while (Values[to] === 0) to++;
    p.band(Start + from * Step, Start + to * Step, NO_SIGNAL, 0.7);
  }
  return p;
}

// signalRange lets an artifact run off the plot rather than flatten the signal around it.
function signalRange(artifactWeight, {Signal, Fit, Weights}) {
  const values = Signal?.Values ?? [], whole = extent([...values, ...Fit.Values], 0);
  const clean = extent(values.filter((_, i) => Weights.Values[i] >= artifactWeight), 0), limit = 3 * (clean[1] - clean[0]) || Infinity;
  return extent([Math.max(whole[0], -limit), Math.min(whole[1], limit)]);
}

function excerptCard(report, excerpt) {
  const atoms = report.Summary.Atoms, x = linearAxis([excerpt.Start, excerpt.Stop], 'time (s)'), events = excerpt.Events ?? [];
  const colour = index => colourOf(atoms[index]?.Atom ?? 0), fingerPixels = 22;
  const describe = e => `${atoms[e.Atom]?.Label ?? 'Event'} at ${number(e.Time, 9)} s: ` +
    `${quantity(e.Amplitude, e.Unit)} on ${e.Channel}, score ${number(e.Score)}`;
  const trace = canvas(190, plot => {
    const p = shade(plot(x, amplitudeAxis(signalRange(report.ArtifactWeight, excerpt), excerpt.Unit), {top: 18, bottom: 8}), excerpt);
    if (excerpt.Signal) p.line(excerpt.Signal, SIGNAL, 1);
    p.line(excerpt.Fit, FIT, 1.2);
    for (const e of events) p.root.append(svg('path', {class: 'marker', d: `M${p.left + p.x(e.Time)},15l-4,-8h8z`, fill: colour(e.Atom)}));
    return p.hover(share => {
      const distance = e => Math.abs(p.x(e.Time) - share * p.width);
      const [nearest] = events.filter(e => distance(e) < fingerPixels).sort((a, b) => distance(a) - distance(b));
      return nearest && describe(nearest);
    });
  });
  const weights = canvas(80, plot =>
    shade(plot(x, {...linearAxis([0, 1.08], 'weight'), ticks: () => [0, 1]}, {top: 6}), excerpt).line(excerpt.Weights, ARTIFACT, 1.3));
  const firing = [...new Set(events.map(e => e.Atom))].sort((a, b) => a - b).filter(i => atoms[i]);
  const key = legend(excerpt.Signal && [SIGNAL, 'filtered signal'], [FIT, 'reconstruction']);
  key.append(...firing.map(i => el('span', {}, dot(colour(i)), atoms[i].Label)));
  const when = `${excerpt.Channel} at ${clock(excerpt.From)}` + (excerpt.Artifact ? `, for ${duration(excerpt.To - excerpt.From)}` : '');
  return card(el('header', {}, el('h3', {}, excerpt.Artifact ? 'Artifact' : 'Example'), soft(when), key), trace, weights);
}

function sourceSpectrum({Channel, Unit, Start, Hz, Power}) {
  const positive = Power.filter(v => v > 0), high = Math.max(...positive), low = Math.max(Math.min(...positive), 1e-9 * high);
  if (!positive.length || Hz.length < 2) return null;
  const y = linearAxis([10 * Math.log10(low) - 2, 10 * Math.log10(high) + 2], `dB re 1 ${readable(Unit, 1).unit}²/Hz`);
  return figure('Power spectrum', `${Channel} unfiltered, from ${clock(Start)}`, canvas(280, plot =>
    plot(logAxis([Hz[0], Hz.at(-1)], 'frequency (Hz)'), y).path(Hz, Power.map(v => v > 0 ? 10 * Math.log10(v) : null), FIT, 1.3)));
}

function comodulogram(view) {
  const cellEdges = centres => [1.5 * centres[0] - 0.5 * centres[1], 1.5 * centres.at(-1) - 0.5 * centres.at(-2)];
  const levels = view.Levels.map(unpack).reverse();
  const plot = canvas(280, plot => plot(linearAxis(cellEdges(view.Phase), 'phase frequency (Hz)'), linearAxis(cellEdges(view.Amplitude), 'amplitude frequency (Hz)'))
    .cells(levels.map(row => row.map(level => blend(COUPLING_RAMP, level / TOP_LEVEL))))
    .hover((x, y) => {
      const row = Math.floor(y * levels.length), column = Math.floor(x * view.Phase.length);
      return `${view.Phase[column]} Hz and ${view.Amplitude.at(-1 - row)} Hz: ${number(view.Scale * levels[row][column] / TOP_LEVEL, 2)}`;
    }));
  const finding = view.Highest < view.Scale ? 'no more than noise gives' : `highest at ${view.PeakPhase} Hz and ${view.PeakAmplitude} Hz`;
  return figure('Comodulogram', `${view.Channel}, ${duration(view.Seconds)} from ${clock(view.Start)}: ${finding}`,
    plot, el('div', {class: 'legend'}, ramp(COUPLING_RAMP, 'modulation index 0', number(view.Scale, 2))));
}
