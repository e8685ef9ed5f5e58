// An axis is {range, label, ticks(count), format(tick), log}. Values stay in the data's unit; only labels are rescaled.

function multiples([low, high], step) {
  const first = Math.ceil(low / step - 1e-9), last = Math.floor(high / step + 1e-9);
  return Array.from({length: Math.min(Math.max(last - first + 1, 0), 50) || 0}, (_, i) => (first + i) * step);
}

function roundStep(rough) {
  const power = 10 ** Math.floor(Math.log10(rough));
  return power * ([1, 2, 5].find(step => 1.3 * step * power >= rough) ?? 10);
}

function linearAxis([low, high], label, factor = 1) {
  const range = high > low ? [low, high] : [low, low + 1 / factor];
  return {range, label, ticks: n => multiples(range, roundStep((range[1] - range[0]) * factor / n) / factor), format: v => number(v * factor, 10)};
}

function logAxis(range, label) {
  const ticks = n => {
    const [low, high] = range.map(Math.log10), mantissas = 3 * (high - low) <= 1.3 * n ? [1, 2, 5] : [1];
    return multiples([Math.floor(low), high], Math.max(Math.round((high - low) / n), 1))
      .flatMap(power => mantissas.map(m => m * 10 ** power)).filter(v => v >= range[0] && v <= range[1]);
  };
  return {range, label, ticks, format: v => number(v), log: true};
}

function amplitudeAxis(range, unit, label = '') {
  const shown = readable(unit, Math.max(-range[0], range[1]));
  return linearAxis(range, label ? `${label} (${shown.unit})` : shown.unit, shown.factor);
}

function lagAxis(range, label = 'time from peak') {
  return range[1] - range[0] < 1.5 ? linearAxis(range, `${label} (ms)`, 1000) : linearAxis(range, `${label} (s)`);
}

function timelineAxis(range) {
  const span = range[1] - range[0];
  if (span < 180) return linearAxis(range, 'time (s)');
  const [size, unit] = span < 3 * 3600 ? [60, 'min'] : span < 5 * 86400 ? [3600, 'h'] : [86400, 'days'];
  return linearAxis(range, `time (${unit})`, 1 / size);
}

// A curve is {Start, Step, Values}, with null for a missing value.
const spanOf = curve => [curve.Start, curve.Start + curve.Step * (curve.Values.length - 1)];

// extent returns the range of some values, zero included, with a margin.
function extent(values, margin = 0.06) {
  let low = 0, high = 0;
  for (const v of values) [low, high] = [Math.min(low, v), Math.max(high, v)];
  return [low < 0 ? low - margin * (high - low) : 0, high + margin * (high - low)];
}
