const NO_LEVEL = 255, TOP_LEVEL = 254, DROWNED = colourOf(0);

const unpack = levels => Array.from(atob(levels), c => c.charCodeAt(0));

// timelineMargins leaves room for channel names on the left and a figure on the right.
function timelineMargins(rows, width) {
  if (!rows) return {};
  const longest = Math.max(...rows.map(row => row.Label.length));
  return {left: Math.min(Math.max(6.5 * longest + 10, 54), 0.25 * width), right: 52};
}

// channelMap draws a row of levels over time for each channel.
function channelMap(report, rows, {colour, total, describe}) {
  const rowHeight = rows.length <= 2 ? 30 : rows.length <= 24 ? 16 : 12; // room for each name
  return canvas(rows.length * rowHeight + 44, (plot, width) => {
    const p = plot(timelineAxis([report.Start, report.Stop]), {range: [0, 1], label: 'channel'}, timelineMargins(rows, width));
    const values = rows.map(row => unpack(row.Levels)), fits = Math.floor((p.left - 8) / 6.2);
    p.cells(values.map(row => row.map(level => level === NO_LEVEL ? rgb(NO_SIGNAL) : colour(level / TOP_LEVEL))));
    p.add('rect', {width: p.width, height: p.height, fill: 'none', stroke: AXIS});
    rows.forEach((row, i) => {
      for (const {From, To} of row.Drowned ?? []) p.add('rect', {x: p.x(From), width: p.x(To) - p.x(From), y: i * rowHeight, height: rowHeight / 4, fill: DROWNED});
      const y = (i + 0.5) * rowHeight + 4;
      p.label(row.Label.length > fits ? `…${row.Label.slice(1 - fits)}` : row.Label, -6, y, 'end');
      p.label(total(row), p.width + 6, y, 'start');
    });
    return p.hover((x, y) => {
      const i = Math.floor(y * rows.length), level = values[i][Math.floor(x * values[i].length)];
      return `${rows[i].Label} at ${clock(report.Start + x * (report.Stop - report.Start))}: ${level === NO_LEVEL ? 'no signal' : describe(level / TOP_LEVEL)}`;
    });
  });
}

function artifactTimeline(report) {
  const map = channelMap(report, report.Artifacts, {
    colour: share => blend(ARTIFACT_RAMP, share && 0.15 + 0.85 * Math.sqrt(share)), // a brief artifact must show in a long bin
    total: row => percent(row.Share),
    describe: share => `${percent(share)} artifact`,
  });
  const key = legend([NO_SIGNAL, 'missing, flat or clipped'], report.Artifacts.some(row => row.Drowned) && [DROWNED, 'usual events could hide in the background']);
  key.prepend(ramp(ARTIFACT_RAMP, 'clean', 'all artifact'));
  const some = report.Artifacts.length < report.Summary.Channels;
  return card(figure('Artifacts over time', some && `the ${report.Artifacts.length} channels with the most`, map), key);
}

function rateFigure(report, view, colour) {
  const perMinute = extent(view.Rate.Values)[1] < 5, factor = perMinute ? 60 : 1, unit = perMinute ? 'per min' : 'per s';
  const edge = i => view.Rate.Start + i * view.Rate.Step;
  const overall = canvas(view.Rows ? 84 : 130, (plot, width) => {
    const p = plot(timelineAxis([report.Start, report.Stop]), linearAxis(extent(view.Rate.Values), unit, factor),
      {...timelineMargins(view.Rows, width), ...view.Rows && {bottom: 2}});
    view.Rate.Values.forEach((rate, i) => rate === null && p.band(edge(i), edge(i + 1), NO_SIGNAL));
    return p.bars(edge, view.Rate.Values, colour, 0.75);
  });
  if (!view.Rows) return figure('Rate', '', overall);

  const stops = [CARD, colour], rate = share => `${number(share * view.HighestRate * factor, 2)} ${unit}`;
  const map = channelMap(report, view.Rows, {
    colour: share => blend(stops, share),
    total: row => row.Events.toLocaleString('en-US', row.Events > 99999 ? {notation: 'compact'} : {}),
    describe: rate,
  });
  return figure('Rate', 'the mean over channels, then each channel with its count', overall, map, el('div', {class: 'legend'}, ramp(stops, '0', rate(1))));
}
