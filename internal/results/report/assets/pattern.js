const SIGNED_RAMP = ['#2166ac', '#92c5de', '#ffffff', '#f4a582', '#b2182b'], ELECTRODE = '#111827';

// channelsFigure draws a group's atom on each channel, all on one scale.
function channelsFigure(atom, {Channels, Traces}, colour) {
  const range = extent(Traces.flatMap(t => t.Curve.Values)), few = Traces.length <= 8, span = spanOf(Traces[0].Curve);
  const cell = ({Label, Curve}) => el('div', {title: Label}, el('div', {class: Label === atom.PeakChannel ? 'name peak' : 'name'}, Label),
    canvas(few ? 150 : 44, plot => plot(lagAxis(span), amplitudeAxis(range, atom.Unit), few ? {} : {left: 0, right: 0, top: 0, bottom: 0})
      .path(span, [0, 0], GRID, 1).line(Curve, colour, few ? 2 : 1.3)));
  const which = Traces.length < Channels ? `the largest ${Traces.length} of ${Channels}, ` : '';
  const scale = few ? 'at its median size' : `each ${duration(span[1] - span[0] + Traces[0].Curve.Step)} wide, and ${quantity(range[1] - range[0], atom.Unit)} high`;
  return figure('Across channels', which + scale, el('div', {class: few ? 'grid traces' : 'grid traces many'}, Traces.map(cell)));
}

// scalpPixels shades the head by inverse distance, which passes through each electrode's value and never beyond them.
function scalpPixels(electrodes, limit, size) {
  const spacing = 0.6 / Math.sqrt(electrodes.length), along = i => 2 * (i + 0.5) / size - 1;
  return Array.from({length: size}, (_, row) => Array.from({length: size}, (_, column) => {
    let sum = 0, weights = 0;
    for (const {X, Y, Value} of electrodes) {
      const squared = (X - along(column)) ** 2 + (Y + along(row)) ** 2, weight = 1 / ((squared + 1e-9) * (squared + 4 * spacing ** 2) ** 2);
      sum += weight * Value;
      weights += weight;
    }
    return blend(SIGNED_RAMP, Math.min(Math.max(0.5 + sum / weights / (2 * limit), 0), 1));
  }));
}

function scalpMap(atom, electrodes) {
  const limit = Math.max(...electrodes.map(e => Math.abs(e.Value))) || 1, outline = {fill: 'none', stroke: TRACE, 'stroke-width': 0.02};
  return svg('svg', {class: 'scalp', viewBox: '-1.12 -1.16 2.24 2.22', role: 'img', 'aria-label': `scalp map of ${atom.Label}`},
    svg('image', {href: picture(scalpPixels(electrodes, limit, 64)), x: -1, y: -1, width: 2, height: 2, style: 'clip-path:circle(50%)'}),
    svg('circle', {r: 1, ...outline}),
    svg('path', {d: 'M-.13,-.99L0,-1.14L.13,-.99M-.99,-.16q-.18,.16 0,.32M.99,-.16q.18,.16 0,.32', ...outline}),
    electrodes.map(e => svg('circle', {cx: e.X, cy: -e.Y, r: 0.016, fill: ELECTRODE, stroke: 'transparent', 'stroke-width': 0.1},
      svg('title', {}, `${e.Label}: ${quantity(e.Value, atom.Unit)}`))));
}

function patternRow(atom, pattern, colour) {
  const limit = Math.max(...(pattern.Scalp ?? []).map(e => Math.abs(e.Value)));
  return el('div', {class: 'wide pattern'}, channelsFigure(atom, pattern, colour),
    pattern.Scalp && figure('Scalp', 'at the peak', scalpMap(atom, pattern.Scalp),
      el('div', {class: 'legend'}, ramp(SIGNED_RAMP, quantity(-limit, atom.Unit), quantity(limit, atom.Unit)))));
}
