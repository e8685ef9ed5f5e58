// Names come from users' files. They reach the page only as text nodes and attribute values, never as markup.

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat().filter(child => child || child === 0));
  return node;
}

const el = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) => fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);

// Okabe and Ito's colours, which colour-blind readers can tell apart.
const PALETTE = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#56b4e9', '#6f4c9b', '#8c6d31'];
const colourOf = index => PALETTE[Math.abs(index) % PALETTE.length];

const soft = (...text) => el('span', {class: 'soft'}, ...text);
const dot = colour => el('span', {class: 'dot', style: `background:${colour}`});
const card = (...children) => el('div', {class: 'card'}, ...children);
const tile = (value, label) => card(el('b', {}, value), label);
const legend = (...entries) => el('div', {class: 'legend'},
  entries.filter(Boolean).map(([colour, label]) => el('span', {}, el('i', {style: `background:${colour}`}), label)));

function table(heads, rows) {
  const row = (tag, cells) => el('tr', {}, cells.map(cell => el(tag, {}, cell)));
  return el('div', {class: 'scroll'}, el('table', {}, el('thead', {}, row('th', heads)), el('tbody', {}, rows.map(cells => row('td', cells)))));
}

const count = n => n.toLocaleString('en-US');
const plural = (n, noun) => `${count(n)} ${noun}${n === 1 ? '' : 's'}`;
const percent = share => share > 0 && share < 0.0005 ? '<0.1%' : `${(100 * share).toFixed(share > 0 && share < 0.095 ? 1 : 0)}%`;

function number(value, digits = 3) {
  const rounded = Number(value.toPrecision(digits)), size = Math.abs(rounded);
  return (size && (size < 1e-4 || size >= 1e6) ? rounded.toExponential() : String(rounded)).replace(/^-/, '−');
}

function duration(seconds) {
  const minutes = Math.round(seconds / 60);
  if (seconds > 0 && seconds < 1) return `${number(1000 * seconds)} ms`;
  if (seconds < 120) return `${number(seconds)} s`;
  if (seconds < 7200) return `${number(seconds / 60)} min`;
  return `${Math.floor(minutes / 60)} h` + (minutes % 60 ? ` ${minutes % 60} min` : '');
}

// clock writes seconds as m:ss or h:mm:ss.
function clock(seconds) {
  const whole = Math.floor(Math.abs(seconds)), two = n => String(Math.floor(n) % 60).padStart(2, '0');
  const head = whole < 3600 ? Math.floor(whole / 60) : `${Math.floor(whole / 3600)}:${two(whole / 60)}`;
  return `${seconds < 0 ? '−' : ''}${head}:${two(whole)}`;
}

// readable picks the unit in which a magnitude is shown: only volts are rescaled.
function readable(unit, magnitude) {
  if (unit === 'V' && Math.abs(magnitude) < 1e-3) return {unit: 'µV', factor: 1e6};
  if (unit === 'V' && Math.abs(magnitude) < 0.1) return {unit: 'mV', factor: 1e3};
  return {unit: unit === 'uV' ? 'µV' : unit || 'a.u.', factor: 1};
}

function quantity(value, unit) {
  const shown = readable(unit, value);
  return `${number(value * shown.factor)} ${shown.unit}`;
}
