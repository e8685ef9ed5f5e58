// Names come from users' files. They reach the page only as text nodes and attribute values, never as markup.

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat().filter(child => child || child === 0));
  return node;
}

const el = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) => fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);

// Lines and text take their colours from the style sheet. Pictures are computed from theirs, so a change of mode loads the page anew.
const darkMode = matchMedia('screen and (prefers-color-scheme: dark)');
darkMode.onchange = () => matchMedia('screen').matches && darkMode.matches !== DARK && location.reload();
const DARK = darkMode.matches, CARD = DARK ? '#1b212a' : '#ffffff';

// Okabe and Ito's colours, which colour-blind readers can tell apart, and more for large dictionaries.
const PALETTE = DARK
  ? ['#4aa8e8', '#f07f2e', '#2cc49a', '#e393c0', '#edb234', '#9ad6f7', '#ab8ae0', '#c2a066', '#b4cc4a', '#f27a8a', '#4fd0d6', '#b9c0cc']
  : ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#56b4e9', '#6f4c9b', '#8c6d31', '#6b8e00', '#b8324a', '#008b94', '#56606e'];
const colourOf = index => PALETTE[Math.abs(index) % PALETTE.length];

const soft = (...text) => el('span', {class: 'soft'}, ...text);
const dot = colour => el('span', {class: 'dot', style: `background:${colour}`});
const card = (...children) => el('div', {class: 'card'}, ...children);
const tile = (value, label) => card(el('b', {}, value), label);
const legend = (...entries) => el('div', {class: 'legend'},
  entries.filter(Boolean).map(([colour, label]) => el('span', {}, el('i', {style: `background:${colour}`}), label)));

// table says so when columns are out of sight, since a phone shows no scroll bar.
function table(heads, rows) {
  const row = (tag, cells) => el('tr', {}, cells.map(cell => el(tag, {}, cell)));
  const head = row('th', heads), hint = el('p', {class: 'hidden-columns'});
  const box = el('div', {class: 'scroll'}, el('table', {}, el('thead', {}, head), el('tbody', {}, rows.map(cells => row('td', cells)))));
  const countHidden = () => {
    const edge = box.getBoundingClientRect().right + 1, hidden = [...head.children].filter(cell => cell.getBoundingClientRect().right > edge).length;
    hint.textContent = hidden ? `scroll for ${plural(hidden, 'more column')} →` : box.scrollLeft > 0 ? '← scroll back' : '';
  };
  box.onscroll = countHidden;
  new ResizeObserver(() => requestAnimationFrame(countHidden)).observe(box);
  return el('div', {}, hint, box);
}

// The functions below have twins in format.go, so that the pages and the terminal round alike.
const count = n => n.toLocaleString('en-US');
const plural = (n, noun) => `${count(n)} ${noun}${n === 1 ? '' : 's'}`;

function percent(share) {
  if (share > 0 && share < 0.0005) return '<0.1%';
  return share > 0 && share < 0.095 ? `${(Math.round(1000 * share) / 10).toFixed(1)}%` : `${Math.round(100 * share)}%`;
}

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
  const whole = Math.floor(Math.abs(seconds) + 1e-6), two = n => String(Math.floor(n) % 60).padStart(2, '0');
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
