const KEYS = 'Drag or ← → to scroll; wheel or + − to zoom; ↑ ↓ for height; Home, End; 0 for the whole; G to go to a time; N and P for the next and previous event.';

function button(id, text, title, action) {
  return Object.assign(el('button', {id, title, 'aria-label': title}, text), {onclick: action});
}

// setOptions leaves a list alone unless it has changed, since that would close it.
function setOptions(select, options, value) {
  const text = JSON.stringify(options);
  if (select.shown !== text) select.replaceChildren(...options.map(([key, label]) => el('option', {value: key}, label)));
  Object.assign(select, {shown: text, value});
}

// Controls is the two bars above the stage.
class Controls {
  recording = el('select', {id: 'recording', 'aria-label': 'Recording'});
  time = el('input', {id: 'time', type: 'text', 'aria-label': 'Go to a time', title: 'Such as 12:30, 750 or 1h30m'});
  span = soft();
  atom = el('select', {id: 'atom', 'aria-label': 'Atom'});
  order = el('select', {id: 'order', 'aria-label': 'Order'});
  rank = el('span', {id: 'rank', class: 'soft'});
  unfiltered = el('input', {id: 'unfiltered', type: 'checkbox'});
  choices = el('div', {class: 'choices'});
  chosen = el('summary');

  constructor(app) {
    const choose = channels => app.move({channels}), all = () => app.overview.Channels.map(c => c.Name);
    this.recording.onchange = () => app.go({...app.place, recording: this.recording.value, t: NaN, span: NaN, event: null}, true);
    this.time.onfocus = () => this.time.select();
    this.time.oninput = () => this.time.setCustomValidity('');
    this.time.onkeydown = ({key}) => {
      if (key === 'Enter') this.goToTime(app);
      if (key === 'Escape') app.stage.node.focus();
    };
    this.atom.onchange = () => app.move({atom: this.atom.value, event: null});
    this.order.onchange = () => {
      app.move({order: this.order.value, event: null});
      app.step(1);
      app.stage.node.focus({preventScroll: true});
    };
    this.unfiltered.onchange = () => app.move({unfiltered: this.unfiltered.checked});
    this.choices.onchange = ({target}) => {
      const checked = [...this.choices.querySelectorAll(':checked')].map(box => box.value);
      choose(checked.length ? checked : [target.value]);
    };
    this.node = el('div', {}, el('div', {class: 'controls'},
      el('span', {}, this.recording, this.time, button('earlier', '←', 'Earlier', () => app.scroll(-0.5)), button('later', '→', 'Later', () => app.scroll(0.5))),
      el('span', {}, button('out', '−', 'Zoom out', () => app.zoom(2)), button('in', '+', 'Zoom in', () => app.zoom(0.5)),
        button('whole', 'Whole', 'Show the whole recording', () => app.zoom(Infinity)), this.span),
      el('span', {}, button('lower', '↓', 'Lower traces', () => app.amplify(-1)), button('taller', '↑', 'Taller traces', () => app.amplify(1)),
        el('label', {}, this.unfiltered, ' unfiltered')),
      el('details', {class: 'chooser'}, this.chosen, card(button('all', 'All', 'Show all channels', () => choose(all())), ' ',
        button('one', 'One', 'Show only the first of these channels', () => choose(app.place.channels.slice(0, 1))), this.choices))),
    el('div', {class: 'controls'}, el('span', {}, this.atom, this.order),
      el('span', {}, button('previous', 'Previous', 'Previous event', () => app.step(-1)), button('next', 'Next', 'Next event', () => app.step(1)), this.rank)));
  }

  askForTime() {
    this.time.focus();
    this.time.select();
  }

  goToTime(app) {
    const seconds = parseTime(this.time.value), {Start, Stop} = app.overview;
    const problem = Number.isNaN(seconds) ? 'Write a time like 12:30, 750 or 1h30m.'
      : seconds < Start - 1 || seconds > Stop + 1 ? `The recording runs from ${clock(Start)} to ${clock(Stop)}.` : '';
    this.time.setCustomValidity(problem);
    if (!this.time.reportValidity()) return;
    app.stage.node.focus({preventScroll: true});
    app.goTo(seconds);
  }

  show(place, overview) {
    const atom = overview.Atoms.find(a => a.id === place.atom), names = overview.Channels.map(c => c.Name);
    setOptions(this.recording, overview.Recordings.map(name => [name, name]), place.recording);
    setOptions(this.atom, overview.Atoms.map(a => [a.id, titleOf(a)]), place.atom);
    setOptions(this.order, Object.entries(ORDERS).filter(([order]) => order !== 'fit' || atom?.HasFit), place.order);
    this.node.lastChild.style.display = atom ? '' : 'none';
    if (document.activeElement !== this.time) {
      this.time.value = preciseClock(place.t, place.span / 50);
      this.time.setCustomValidity('');
    }
    this.span.textContent = `${duration(place.span)} of ${duration(overview.Stop - overview.Start)}`;
    this.unfiltered.checked = place.unfiltered;
    this.chosen.textContent = `${place.channels.length} of ${plural(names.length, 'channel')}`;
    if (this.names !== JSON.stringify(names)) {
      this.choices.replaceChildren(...names.map(name => el('label', {}, el('input', {type: 'checkbox', value: name}), ' ', name)));
      this.names = JSON.stringify(names);
    }
    for (const box of this.choices.querySelectorAll('input')) box.checked = place.channels.includes(box.value);
  }
}

function followPointer(app) {
  const {stage} = app, node = stage.node, dragPixels = 4;
  let press = null;
  node.onpointerdown = e => {
    if (e.button !== 0) return;
    press = {x: e.offsetX, t: app.place.t, dragged: false};
    node.setPointerCapture(e.pointerId);
  };
  node.onpointermove = e => {
    if (!press) return showTip(stage.describe(e.offsetX, e.offsetY), e.clientX, e.clientY);
    press.dragged ||= Math.abs(e.offsetX - press.x) > dragPixels;
    if (press.dragged) app.move({t: press.t - (e.offsetX - press.x) / stage.perSecond});
  };
  node.onpointerup = e => {
    const event = press && !press.dragged && stage.eventAt(e.offsetX, e.offsetY);
    if (event) app.move({atom: event.atom.id, event: {time: event.time, channel: event.channel}});
    else if (press && !press.dragged) showTip(stage.describe(e.offsetX, e.offsetY), e.clientX, e.clientY);
    press = null;
  };
  node.onpointercancel = () => press = null;
  node.onpointerleave = e => e.pointerType === 'mouse' && tip.remove();
  node.addEventListener('wheel', e => {
    if (e.offsetX < stage.origin) return; // over the names, the page scrolls
    e.preventDefault();
    const pixels = e.deltaMode ? 30 : 1, sideways = e.shiftKey || Math.abs(e.deltaX) > Math.abs(e.deltaY);
    if (sideways) app.scroll(pixels * (e.deltaX || e.deltaY) / stage.width);
    else app.zoom(2 ** (pixels * e.deltaY / 240), stage.secondsAt(e.offsetX));
  }, {passive: false});
}

function followKeys(app) {
  const actions = {
    ArrowLeft: e => app.scroll(e.shiftKey ? -1 : -0.25), ArrowRight: e => app.scroll(e.shiftKey ? 1 : 0.25),
    ArrowUp: () => app.amplify(1), ArrowDown: () => app.amplify(-1), Home: () => app.scroll(-Infinity), End: () => app.scroll(Infinity),
    '+': () => app.zoom(0.5), '=': () => app.zoom(0.5), '-': () => app.zoom(2), 0: () => app.zoom(Infinity),
    n: () => app.step(1), p: () => app.step(-1), g: () => app.controls.askForTime(),
  };
  addEventListener('keydown', e => {
    const action = actions[e.key.length === 1 ? e.key.toLowerCase() : e.key];
    if (!action || !app.place || e.ctrlKey || e.metaKey || e.altKey || e.target.matches('input[type=text], select')) return;
    e.preventDefault();
    action(e);
  });
}
