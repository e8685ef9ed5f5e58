const STAGE_HEIGHT = 480, TALLEST_ROW = 300, LOWEST_ROW = 24, AXIS_HEIGHT = 22, NOTE_HEIGHT = 18, MARK_REACH = 14;
const CLOCK_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400];

const styled = name => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
const labelColour = label => colourOf([...label].reduce((hash, c) => (31 * hash + c.codePointAt(0)) % 9973, 0));

function middleOf({Low, High}) {
  const values = Low.map((low, i) => High ? (low + High[i]) / 2 : low).filter(Number.isFinite).sort();
  return values[values.length >> 1] ?? 0;
}

// Stage draws the latest picture at the current place, so it moves at once, before the picture of that place has come.
// It is a canvas of pixels, since 64 channels have too many points for SVG.
class Stage {
  node = el('canvas', {id: 'stage', tabindex: 0, role: 'img', 'aria-label': 'The signal with its events'});
  colours = Object.fromEntries(['ink', 'soft', 'rule', 'grid', 'trace', 'fitted', 'spoilt'].map(name => [name, styled(name)]));

  get left() { return this.node.clientWidth < 600 ? 58 : 104; }
  get width() { return Math.max(this.node.clientWidth - this.left, 1); }

  x(seconds) { return this.origin + (seconds - this.from) * this.perSecond; }
  secondsAt(x) { return this.from + (x - this.origin) / this.perSecond; }

  draw(place, overview, picture) {
    const rows = picture?.Rows ?? [], notes = picture?.Annotations ?? [], ratio = devicePixelRatio;
    Object.assign(this, {place, overview, rows, notes, origin: this.left, from: place.t - place.span / 2, perSecond: this.width / place.span,
      right: this.node.clientWidth, top: AXIS_HEIGHT + NOTE_HEIGHT,
      rowHeight: Math.floor(Math.min(Math.max(STAGE_HEIGHT / place.channels.length, LOWEST_ROW), TALLEST_ROW))});
    this.bottom = this.top + this.rowHeight * place.channels.length;
    this.node.style.height = `${this.bottom}px`;
    Object.assign(this.node, {width: Math.round(this.right * ratio), height: Math.round(this.bottom * ratio)});
    const pen = this.pen = this.node.getContext('2d');
    pen.scale(ratio, ratio);
    pen.font = '11px system-ui, sans-serif';
    this.drawAxis();
    place.channels.forEach((name, i) => this.drawChannel(overview.Channels.find(c => c.Name === name), rows.find(row => row.name === name), this.top + i * this.rowHeight));
    this.clipped(AXIS_HEIGHT, this.bottom - AXIS_HEIGHT, () => this.drawNotes());
  }

  clipped(top, height, draw) {
    this.pen.save();
    this.pen.beginPath();
    this.pen.rect(this.origin, top, this.right - this.origin, height);
    this.pen.clip();
    draw();
    this.pen.restore();
  }

  text(words, x, y, colour, align = 'left', room = Infinity) {
    Object.assign(this.pen, {fillStyle: colour, textAlign: align});
    let shown = words.slice(0, 80);
    while (shown.length > 1 && this.pen.measureText(shown).width > room) shown = `${shown.slice(0, -2)}…`;
    this.pen.fillText(shown, x, y);
  }

  band({From, To}, top, height, colour, opacity = 1) {
    const from = Math.max(this.x(From), 0), to = Math.min(this.x(To), this.right);
    Object.assign(this.pen, {fillStyle: colour, globalAlpha: opacity});
    if (to >= from) this.pen.fillRect(from, top, Math.max(to - from, 1), height);
    this.pen.globalAlpha = 1;
  }

  drawAxis() {
    const rough = 110 / this.perSecond, step = rough < 1 ? roundStep(rough) : CLOCK_STEPS.find(s => s >= rough) ?? 86400 * roundStep(rough / 86400);
    for (const tick of multiples([this.from, this.from + this.place.span], step)) {
      const x = Math.round(this.x(tick));
      this.band({From: tick, To: tick}, AXIS_HEIGHT - 4, this.bottom, this.colours.grid);
      this.text(preciseClock(tick, step), x, 13, this.colours.soft, x > this.right - 40 ? 'right' : 'center');
    }
  }

  drawNotes() {
    let free = 0;
    for (const note of this.notes) {
      const colour = labelColour(note.Label ?? ''), x = Math.max(this.x(note.From), this.origin), moment = note.To === note.From;
      this.band(note, AXIS_HEIGHT, NOTE_HEIGHT - 2, colour, moment ? 1 : 0.25);
      if (moment || this.x(note.To) - this.x(note.From) > 20) this.band({From: note.From, To: note.From}, this.top, this.bottom, colour, 0.35);
      if (x < free || this.x(note.To) < this.origin) continue;
      const room = moment ? 160 : Math.min(this.x(note.To) - x - 4, 300);
      if (room < 12) continue;
      this.text(note.Label ?? '', x + 3, AXIS_HEIGHT + 12, this.colours.ink, 'left', room);
      free = x + Math.min(this.pen.measureText(note.Label ?? '').width, room) + 4;
    }
  }

  drawChannel(channel, row, top) {
    const height = this.rowHeight, size = channel.Size / this.place.gain, roomy = height >= 44;
    const marks = roomy ? 10 : 4, strip = Math.round(Math.min(Math.max(height / 9, 3), 26)), half = (height - marks - strip - 2) / 2;
    this.pen.fillStyle = this.colours.rule;
    this.pen.fillRect(0, top, this.right, 1);
    this.text(channel.Name, 0, top + height / 2 + (roomy ? -2 : 4), this.colours.ink, 'left', this.origin - 6);
    if (roomy) this.text(`±${quantity(size, channel.Unit)}`, 0, top + height / 2 + 12, this.colours.soft, 'left', this.origin - 2);
    if (height >= 140) this.text('weight', 0, top + height - 8, ARTIFACT);
    if (!row) return;
    const offset = row.unfiltered && row.Signal ? middleOf(row.Signal) : 0, middle = top + marks + half;
    const y = value => Math.min(Math.max(middle - half * (value - offset) / size, top - 50), top + height + 50);
    this.clipped(top + 1, height - 1, () => {
      for (const span of row.Artifacts ?? []) this.band(span, top, height, this.colours.spoilt);
      for (const span of row.Gaps ?? []) this.band(span, top, height, NO_SIGNAL);
      this.drawChosen(channel, top);
      this.drawTrace(row.Level, y, this.colours.trace, 0.3);
      this.drawTrace(row.Signal, y, row.Signal?.High ? this.colours.trace : this.colours.ink, 0.85);
      this.drawTrace(row.Fit, y, this.colours.fitted, row.Fit?.High && row.Signal ? 0.6 : 0.9);
      this.drawTrace(row.Weights, weight => top + height - 1 - strip * weight, ARTIFACT, 0.8, true);
      this.drawMarks(row, top + 1, marks - 1);
    });
  }

  drawChosen(channel, top) {
    const {event} = this.place, atom = this.overview.Atoms.find(a => a.id === this.place.atom);
    if (event?.channel !== channel.Name) return;
    const [before, after] = spanOf(atom.curve), least = 3 / this.perSecond;
    this.band({From: event.time + Math.min(before, -least), To: event.time + Math.max(after, least)}, top, this.rowHeight, colourOf(atom.Atom), 0.2);
  }

  drawTrace(trace, y, colour, opacity = 1, rough = this.rows.length > USUAL_CHANNELS) {
    if (!trace) return;
    Object.assign(this.pen, {fillStyle: colour, strokeStyle: colour, globalAlpha: opacity, lineWidth: 1.2, lineJoin: 'bevel'});
    // A line with a point in most columns is slow to stroke, and looks much the same as its ranges.
    if (trace.High || rough && trace.Step * this.perSecond < 3) this.drawRanges(trace, y); else this.drawSamples(trace, y);
    this.pen.globalAlpha = 1;
  }

  // drawRanges stretches each column to meet the one before, and fills runs of like columns at once.
  drawRanges({Start, Step, Low, High = Low}, y) {
    let run = null;
    const flush = () => run && this.pen.fillRect(run.from, run.top, Math.max(run.to - run.from, 1), run.bottom - run.top);
    for (let i = 0; i < Low.length; i++) {
      const from = Math.round(this.x(Start + i * Step)), to = Math.round(this.x(Start + (i + 1) * Step));
      if (Number.isNaN(Low[i]) || to < this.origin || from > this.right) continue;
      const joined = i > 0 && !Number.isNaN(Low[i - 1]);
      const top = Math.round(y(joined ? Math.max(High[i], Low[i - 1]) : High[i]) - 0.5);
      const bottom = Math.max(Math.round(y(joined ? Math.min(Low[i], High[i - 1]) : Low[i])), top + 1);
      if (run && run.to === from && run.top === top && run.bottom === bottom) run.to = to;
      else run = (flush(), {from, to, top, bottom});
    }
    flush();
  }

  drawSamples({Start, Step, Low}, y) {
    const pen = this.pen, dots = Step * this.perSecond > 7;
    pen.beginPath();
    Low.forEach((value, i) => {
      if (Number.isNaN(value)) return;
      const x = this.x(Start + i * Step);
      if (i > 0 && !Number.isNaN(Low[i - 1])) pen.lineTo(x, y(value)); else pen.moveTo(x, y(value));
      if (dots) pen.fillRect(x - 2, y(value) - 2, 4, 4);
    });
    pen.stroke();
  }

  drawMarks({Times, Slots}, top, height) {
    const pen = this.pen, crowded = Times.length > (this.right - this.origin) / 12;
    for (const slot of new Set(Slots)) {
      const atom = this.overview.bySlot.get(slot);
      Object.assign(pen, {fillStyle: atom ? colourOf(atom.Atom) : this.colours.soft, globalAlpha: atom?.Name === 'ignore' ? 0.3 : 1});
      pen.beginPath();
      Times.forEach((time, i) => {
        if (Slots[i] !== slot) return;
        const x = Math.round(this.x(time));
        if (crowded || height < 6) return pen.fillRect(x - 1, top, 2, height);
        pen.moveTo(x - 5, top);
        pen.lineTo(x + 5, top);
        pen.lineTo(x, top + height);
      });
      pen.fill();
    }
  }

  rowAt(y) {
    const name = this.place.channels[Math.floor((y - this.top) / this.rowHeight)];
    return this.rows.find(row => row.name === name);
  }

  // eventAt returns the event nearest to a point in its row, if one is in reach.
  eventAt(x, y) {
    const row = this.rowAt(y);
    let nearest = -1, least = MARK_REACH;
    row?.Times.forEach((time, i) => {
      if (Math.abs(this.x(time) - x) < least) [nearest, least] = [i, Math.abs(this.x(time) - x)];
    });
    const atom = nearest >= 0 && this.overview.bySlot.get(row.Slots[nearest]);
    return atom ? {atom, time: row.Times[nearest], channel: this.overview.Channels[row.Channels[nearest]].Name} : null;
  }

  describe(x, y) {
    const seconds = this.secondsAt(x), slack = 3 / this.perSecond, row = this.rowAt(y), event = this.eventAt(x, y);
    const here = spans => (spans ?? []).filter(span => span.From - slack <= seconds && seconds <= span.To + slack);
    return x >= this.origin && [preciseClock(seconds, 1 / this.perSecond), event && titleOf(event.atom), here(row?.Artifacts).length && 'artifact',
      ...here(row?.Gaps).map(gap => gap.Label), ...here(this.notes).slice(0, 4).map(note => note.Label)].filter(Boolean).join(' · ');
  }
}
