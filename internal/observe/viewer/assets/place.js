// A place is all that the page shows, and lies in its address:
// {recording, t, span, channels, gain, unfiltered, atom, order, event: {time, channel}}. t is the middle of span, in seconds.

const FEWEST_SAMPLES = 8, USUAL_ATOMS = 20, USUAL_CHANNELS = 8, MOST_CHANNELS = 512;
const ORDERS = {time: 'in order of time', fit: 'from the worst fit', score: 'from the lowest score'};

// parseTime reads 12:30, 1:02:03.5, 750, 250 ms, 12 min or 1h30m as seconds, and anything else as NaN.
function parseTime(text) {
  const plain = text.trim().toLowerCase().replace(',', '.'), decimal = String.raw`(?:\d+\.?\d*|\.\d+)`;
  if (new RegExp(`^(\\d+:){0,2}${decimal}$`).test(plain)) return plain.split(':').reduce((sum, part) => 60 * sum + Number(part), 0);
  const part = `(${decimal}) *(ms|min|m|s|h|d) *`, units = {ms: 0.001, s: 1, m: 60, min: 60, h: 3600, d: 86400};
  if (!new RegExp(`^(${part})+$`).test(plain)) return NaN;
  return [...plain.matchAll(new RegExp(part, 'g'))].reduce((sum, [, value, unit]) => sum + value * units[unit], 0);
}

const decimalsFor = step => Math.min(Math.max(Math.ceil(-Math.log10(step) - 1e-9), 0), 7);

// preciseClock writes as many decimals as tell times apart that differ by a step.
function preciseClock(seconds, step) {
  const [whole, fraction] = Math.abs(seconds).toFixed(decimalsFor(step)).split('.');
  return (seconds < -step / 2 ? '−' : '') + clock(Number(whole)) + (fraction ? `.${fraction}` : '');
}

function readPlace() {
  const given = new URLSearchParams(location.hash.slice(1)), order = given.get('order');
  const seconds = name => given.has(name) ? parseTime(given.get(name)) : NaN;
  return {
    recording: given.get('recording') ?? '', t: seconds('t'), span: seconds('span'), channels: given.getAll('channel'),
    gain: Number(given.get('gain')) || 1, unfiltered: given.has('unfiltered'), atom: given.get('atom'), order: Object.hasOwn(ORDERS, order) ? order : 'time',
    event: given.has('event') ? {time: Number(given.get('event')), channel: given.get('on')} : null,
  };
}

function addressOf({recording, t, span, channels, gain, unfiltered, atom, order, event}) {
  const decimals = decimalsFor(span / 2000), rounded = v => Number(v.toFixed(decimals));
  return '#' + new URLSearchParams([['recording', recording], ['t', rounded(t)], ['span', rounded(span)], ...channels.map(name => ['channel', name]),
    gain !== 1 && ['gain', Number(gain.toPrecision(4))], unfiltered && ['unfiltered', 1], atom && ['atom', atom], order !== 'time' && ['order', order],
    event && ['event', event.time], event && ['on', event.channel]].filter(Boolean));
}

const usualSpan = overview => USUAL_ATOMS * (overview.AtomSeconds || 0.5);

// settled fills in what a place leaves out, and keeps it within the recording.
function settled(place, overview) {
  const {Start, Stop, Channels, Atoms} = overview, names = Channels.map(c => c.Name);
  const shortest = FEWEST_SAMPLES / Math.max(...Channels.map(c => c.RateHz));
  const span = Math.min(Math.max(place.span || usualSpan(overview), shortest), Stop - Start);
  const t = Math.min(Math.max(place.t || 0, Start + span / 2), Stop - span / 2);
  let channels = names.filter(name => place.channels.includes(name));
  if (!channels.length) {
    const usual = [...new Set([...Atoms.map(a => a.Channel).filter(Boolean), ...names])].slice(0, USUAL_CHANNELS);
    channels = names.filter(name => usual.includes(name));
  }
  const atom = Atoms.find(a => a.id === place.atom);
  return {
    ...place, recording: overview.Recording, t, span, channels: channels.slice(0, MOST_CHANNELS), gain: Math.min(Math.max(place.gain, 1e-3), 1e4),
    atom: (atom ?? Atoms[0])?.id ?? null, event: atom && names.includes(place.event?.channel) ? place.event : null,
    order: place.order === 'fit' && !(atom ?? Atoms[0])?.HasFit ? 'time' : place.order,
  };
}
