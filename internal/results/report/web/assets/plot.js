const GRID = 'var(--grid)', AXIS = 'var(--axis)', TRACE = 'var(--trace)', NO_SIGNAL = DARK ? '#3b434f' : '#d3d7dc';
const ARTIFACT = DARK ? '#ef6a5b' : '#c0392b';
const ARTIFACT_RAMP = DARK ? [CARD, '#9c5a22', ARTIFACT, '#ffd2cc'] : [CARD, '#f5a25d', ARTIFACT, '#5c1111'];

// canvas returns a box that shows the Plot from draw(plot, width), anew when its width changes.
function canvas(height, draw) {
  const box = el('div', {class: 'plot', style: `height:${height}px`});
  const plot = (x, y, margins) => new Plot(box.clientWidth, height, x, y, margins);
  const redraw = () => box.clientWidth && box.replaceChildren(draw(plot, box.clientWidth).root);
  new ResizeObserver(redraw).observe(box);
  return box;
}

const figure = (title, note, ...content) => el('figure', {}, el('figcaption', {}, title, note && el('span', {}, note)), ...content);

class Plot {
  constructor(width, height, x, y, {left = 54, right = 8, top = 8, bottom = 36} = {}) {
    Object.assign(this, {xAxis: x, yAxis: y, left, top, width: Math.max(width - left - right, 1), height: height - top - bottom});
    this.area = svg('svg', {x: left, y: top, width: this.width, height: this.height});
    this.root = svg('svg', {width, height, role: 'img', 'aria-label': `${y.label ?? ''} against ${x.label ?? 'time'}`}, this.area);
    if (bottom > 10) this.drawX();
    if (y.ticks && left > 10) this.drawY();
  }

  x(value) { return this.width * Plot.share(this.xAxis, value); }
  y(value) { return this.height * (1 - Plot.share(this.yAxis, value)); }

  static share({range: [low, high], log}, value) {
    const share = log ? Math.log(Math.max(value, 1e-300) / low) / Math.log(high / low) : (value - low) / (high - low);
    return Math.min(Math.max(share || 0, -50), 50);
  }

  // label writes beside the plotting area, whose corner is at 0, 0.
  label(text, x, y, anchor = 'middle', attributes = {}) {
    this.root.append(svg('text', {x: this.left + x, y: this.top + y, 'text-anchor': anchor, ...attributes}, text));
  }

  drawX() {
    const ticks = this.xAxis.ticks(Math.max(this.width / 70, 3)), base = this.top + this.height;
    const marks = ticks.map(tick => `M${this.left + this.x(tick)},${base}v4`).join('');
    this.root.append(svg('path', {d: `M${this.left},${base}h${this.width}${marks}`, stroke: AXIS}));
    for (const tick of ticks) this.label(this.xAxis.format(tick), this.x(tick), this.height + 16);
    this.label(this.xAxis.label, this.width / 2, this.height + 31);
  }

  drawY() {
    for (const tick of this.yAxis.ticks(Math.max(this.height / 36, 2))) {
      this.add('path', {d: `M0,${this.y(tick)}h${this.width}`, stroke: GRID});
      this.label(this.yAxis.format(tick), -6, this.y(tick) + 4, 'end');
    }
    const x = Math.max(-this.left + 10, -48), y = this.height / 2;
    this.label(this.yAxis.label, x, y, 'middle', {transform: `rotate(-90 ${this.left + x} ${this.top + y})`});
  }

  add(tag, attributes, ...children) {
    this.area.append(svg(tag, attributes, ...children));
    return this;
  }

  path(xs, ys, colour, width = 1.5, opacity = 1) {
    const d = ys.map((v, i) => v === null ? '' : `${(ys[i - 1] ?? null) === null ? 'M' : 'L'}${this.x(xs[i]).toFixed(1)},${this.y(v).toFixed(1)}`);
    return this.add('path', {d: d.join(''), fill: 'none', stroke: colour, 'stroke-width': width, opacity, 'stroke-linejoin': 'round'});
  }

  line({Start, Step, Values}, ...style) {
    return this.path(Values.map((_, i) => Start + i * Step), Values, ...style);
  }

  // bars fills from zero up to each value, between edge(i) and edge(i + 1).
  bars(edge, values, fill, opacity = 1) {
    const top = v => Math.min(this.y(v), this.height - 1).toFixed(1);
    const d = values.map((v, i) => v ? `M${this.x(edge(i)).toFixed(1)},${this.height}V${top(v)}H${this.x(edge(i + 1)).toFixed(1)}V${this.height}z` : '');
    return this.add('path', {d: d.join(''), fill, opacity});
  }

  band(from, to, fill, opacity = 1) {
    return this.add('rect', {x: this.x(from), width: Math.max(this.x(to) - this.x(from), 1), height: this.height, fill, opacity});
  }

  // cells covers the plotting area with a picture.
  cells(rows) {
    return this.add('image', {href: picture(rows), width: this.width, height: this.height, preserveAspectRatio: 'none'});
  }

  // hover shows describe(x, y) at the mouse, or where a finger taps. Both run from 0 to 1 over the area, from its top left corner.
  // Above the area, where markers lie, y is 0.
  hover(describe) {
    this.root.onpointerleave = ({pointerType}) => pointerType === 'mouse' && tip.remove();
    this.root.onpointermove = this.root.onclick = ({clientX, clientY}) => {
      const box = this.root.getBoundingClientRect();
      const x = (clientX - box.left - this.left) / this.width, y = Math.max((clientY - box.top - this.top) / this.height, 0);
      showTip(x >= 0 && x < 1 && y < 1 && describe(x, y), clientX, clientY);
    };
    return this;
  }
}

const tip = el('div', {class: 'tip', role: 'tooltip'});
for (const type of ['scroll', 'pointerdown']) addEventListener(type, () => tip.remove(), true);

function showTip(text, x, y) {
  tip.textContent = text || '';
  tip.style.cssText = `left:${Math.max(Math.min(x + 12, innerWidth - 270), 0)}px;top:${y + 16}px`;
  if (text) document.body.append(tip); else tip.remove();
}

// picture returns the address of an image with rows of [r, g, b] colours, the first row on top.
function picture(rows) {
  const image = el('canvas', {width: rows[0].length, height: rows.length});
  image.getContext('2d').putImageData(new ImageData(Uint8ClampedArray.from(rows.flatMap(row => row.flatMap(rgb => [...rgb, 255]))), image.width), 0, 0);
  return image.toDataURL();
}

const rgb = hex => [1, 3, 5].map(i => parseInt(hex.slice(i, i + 2), 16));

// blend returns the colour at a share of the way through some stops.
function blend(stops, share) {
  const at = share * (stops.length - 1), i = Math.min(Math.floor(at), stops.length - 2), to = rgb(stops[i + 1]);
  return rgb(stops[i]).map((from, c) => Math.round(from + (to[c] - from) * (at - i)));
}

const ramp = (stops, low, high) => el('span', {}, low, el('i', {class: 'ramp', style: `background:linear-gradient(90deg,${stops})`}), high);
