// A chapter is everything on one recording. Its functions take it as report, with the page's ArtifactWeight and a prefix for ids.

const adviceCards = list => (list ?? []).map(advice => el('p', {class: 'card advice'}, el('b', {}, advice.Finding), ' ', advice.Remedy));

function totalTiles(totals) {
  return el('div', {class: 'tiles'},
    tile(duration(totals.Seconds), `of ${plural(totals.Channels, 'channel')}`),
    tile(count(totals.Events), 'events'),
    tile(percent(totals.Explained), 'of variance explained'),
    tile(percent(totals.ArtifactShare), `of the time is ${totals.Restraint ? 'unexplained' : 'artifact'}`));
}

const shareBar = (value, colour) => [percent(value),
  el('span', {class: 'bar', style: `background:linear-gradient(90deg,${colour} ${100 * value}%,${GRID} 0)`})];

function channelTable(report) {
  const grouped = report.Channels.some(c => c.Group), group = cell => grouped ? [cell] : [];
  const heads = ['channel', ...group('group'), grouped ? 'events of atoms that peak here' : 'events', 'variance explained', 'artifact', 'no signal', 'rate (Hz)', 'fitted at (Hz)'];
  const rest = report.Summary.Channels - report.Channels.length;
  return card(table(heads, report.Channels.map(c => [c.Label, ...group(c.Group), count(c.Events), shareBar(c.Explained, colourOf(0)),
    shareBar(c.ArtifactShare, ARTIFACT), percent(c.GapShare), number(c.RateHz, 7), number(c.FitRateHz, 7)])), rest > 0 && soft(`and ${count(rest)} more`));
}

const settingsCard = flags => card(el('div', {class: 'grid settings'},
  flags.map(([flag, value]) => el('div', {}, el('code', {class: 'soft'}, flag), el('code', {}, value)))));

// section returns nothing if it has no content. Otherwise it adds its link to nav.
function section(nav, prefix, title, explanation, ...content) {
  const parts = content.flat().filter(Boolean), id = prefix + title.toLowerCase().replaceAll(' ', '-');
  if (!parts.length) return null;
  nav.append(el('a', {href: `#${id}`}, title));
  return el('section', {id}, el('h2', {}, title), el('p', {class: 'soft'}, explanation), parts);
}

function chapterSections(report, nav) {
  const part = (...args) => section(nav, report.prefix, ...args), summary = report.Summary;
  const excerpts = artifact => (report.Excerpts ?? []).filter(x => x.Artifact === artifact).map(x => excerptCard(report, x));
  return [
    part('Atoms', `An atom is a waveform that recurs. A transient's events are its occurrences, and a rhythm's events are its cycles.`,
      (summary.Atoms || summary.Ignored) && atomCards(report)),
    part('Conditions', 'Rates count the time that was coded and is no gap. Annotations may overlap. export --format summary has every channel, and the measures too.',
      (report.Conditions ?? []).map(conditionCard)),
    part('Signal', `Triangles mark events. The sparsity penalty shrinks the reconstruction, but not the events' amplitudes. ` +
      'For any other moment, run acscflow view on this folder.', excerpts(false)),
    part('Artifacts', `The fit gives little weight to what it cannot explain. A dip below ${report.ArtifactWeight} counts as an artifact: it may be noise, or a rare waveform.` +
      (summary.Restraint && ` Here it may also be events that ${summary.Restraint} leaves out.`),
    report.Artifacts && artifactTimeline(report), excerpts(true)),
    part('Channels', 'Explained variance leaves out the trials that hold an artifact.', report.Channels && channelTable(report)),
    part('Spectra', 'From the cleanest stretch of the source.' +
      (report.Coupling ? ' A sharp or lopsided waveform shows as coupling too, so read the comodulogram beside the atoms.' : ''),
    report.Spectrum && card(el('div', {class: 'grid', style: '--least:340px'}, sourceSpectrum(report.Spectrum), report.Coupling && comodulogram(report.Coupling)))),
    part('Time scale', 'The survey tried each length on a sample of the signal. These are the commonest atoms that it found.',
      (report.Surveys ?? []).map(survey => surveyCard(survey, report.Surveys.length > 1))),
    part('Settings', 'As the tables state them.', report.Settings && settingsCard(report.Settings)),
  ];
}

function chapter(report, nav) {
  return el('div', {}, totalTiles(report.Summary), adviceCards(report.Summary.Advice),
    report.SourceProblem && el('p', {class: 'card soft'}, `The signal itself is not shown: ${report.SourceProblem}.`),
    report.Atoms?.length > 1 && gallery(report), chapterSections(report, nav));
}
