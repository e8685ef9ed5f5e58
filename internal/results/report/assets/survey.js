const RUNG_ATOMS = 3;

// A sketch has a byte for each sample, with 128 for zero.
function sketchCurve({sketch}, seconds) {
  const Values = [...atob(sketch)].map(byte => (byte.charCodeAt(0) - 128) / 127);
  return {Start: 0, Step: seconds / Values.length, Values};
}

function rungFigure(rung) {
  const atoms = (rung.atoms ?? []).toSorted((a, b) => b.events - a.events).slice(0, RUNG_ATOMS);
  const role = rung.chosen ? 'chosen' : rung.other ? 'something else' : '';
  const drawing = canvas(70, plot => {
    const box = plot(linearAxis([0, rung.atom_length_s]), linearAxis([-1.1, 1.1]), {left: 2, right: 2, top: 2, bottom: 2});
    atoms.forEach((atom, i) => box.line(sketchCurve(atom, rung.atom_length_s), colourOf(i), i ? 1 : 2));
    return box;
  });
  return el('div', {class: rung.chosen ? 'rung chosen' : 'rung', title: rung.flags},
    figure(duration(rung.atom_length_s) + (rung.default ? ', preset none' : ''), role, drawing),
    el('p', {class: 'soft note'}, rung.events ? `${number(rung.rate_per_s, 2)} a second, ${percent(rung.explained)} explained` : 'no events'));
}

const surveyCard = (survey, several) => card(several && el('b', {}, survey.Subject), survey.Sentences.map(sentence => el('p', {}, sentence)),
  el('div', {class: 'grid rungs'}, survey.rungs.map(rungFigure)));
