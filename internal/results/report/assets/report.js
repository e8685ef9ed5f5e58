function overview(report) {
  const summary = report.Summary, names = summary.Recordings ?? [];
  return [
    el('p', {class: 'brand'}, 'acscflow report'),
    el('h1', {}, names.length > 3 ? plural(names.length, 'recording') : names.join(', ') || 'No results yet'),
    el('nav'),
    el('div', {class: 'tiles'},
      tile(duration(summary.Seconds), `of ${plural(summary.Channels, 'channel')}`),
      tile(count(summary.Events), 'events'),
      tile(percent(summary.Explained), 'of variance explained'),
      tile(percent(summary.ArtifactShare), `of the time is ${summary.Restraint ? 'unexplained' : 'artifact'}`)),
    (summary.Advice ?? []).map(advice => el('p', {class: 'card advice'}, el('b', {}, advice.Finding), ' ', advice.Remedy)),
    report.SourceProblem && el('p', {class: 'card soft'}, `The signal itself is not shown: ${report.SourceProblem}.`),
    report.Atoms?.length > 1 && gallery(report),
  ];
}

function channelTable(report) {
  const share = (value, colour) => [percent(value),
    el('span', {class: 'bar', style: `background:linear-gradient(90deg,${colour} ${100 * value}%,${GRID} 0)`})];
  const grouped = report.Channels.some(c => c.Group), group = cell => grouped ? [cell] : [];
  const heads = ['channel', ...group('group'), grouped ? 'events largest here' : 'events', 'variance explained', 'artifact', 'no signal', 'rate (Hz)', 'fitted at (Hz)'];
  const rest = report.Summary.Channels - report.Channels.length;
  return card(table(heads, report.Channels.map(c => [c.Label, ...group(c.Group), count(c.Events), share(c.Explained, colourOf(0)),
    share(c.ArtifactShare, ARTIFACT), percent(c.GapShare), number(c.RateHz, 7), number(c.FitRateHz, 7)])), rest > 0 && soft(`and ${count(rest)} more`));
}

function settings(report) {
  return card(
    report.Command && el('pre', {}, report.Command),
    (report.Warnings ?? []).map(warning => el('p', {class: 'soft'}, `Warning: ${warning}`)),
    el('div', {class: 'grid settings'}, (report.Settings ?? []).map(([flag, value]) => el('div', {}, el('code', {class: 'soft'}, flag), el('code', {}, value)))));
}

function section(title, explanation, ...content) {
  const parts = content.flat().filter(Boolean), id = title.toLowerCase();
  if (!parts.length) return;
  document.querySelector('nav').append(el('a', {href: `#${id}`}, title));
  document.body.append(el('section', {id}, el('h2', {}, title), el('p', {class: 'soft'}, explanation), parts));
}

function main(report) {
  const stretches = artifact => (report.Stretches ?? []).filter(s => s.Artifact === artifact).map(s => stretchCard(report, s));
  document.body.append(el('header', {}, ...overview(report)));
  section('Atoms', `An atom is a waveform that recurs. A transient's events are its occurrences, and a rhythm's events are its cycles.`,
    report.Atoms && atomCards(report));
  section('Signal', `Triangles mark events. The sparsity penalty shrinks the reconstruction, but not the events' amplitudes.`,
    stretches(false));
  section('Artifacts', `The fit gives little weight to what it cannot explain. A dip below ${report.ArtifactWeight} counts as an artifact: it may be noise, or a rare waveform.` +
    (report.Summary.Restraint && ` Here it may also be events that ${report.Summary.Restraint} leaves out.`),
    report.Artifacts && artifactTimeline(report), stretches(true));
  section('Channels', 'Explained variance leaves out the trials that hold an artifact.', report.Channels && channelTable(report));
  section('Spectra', 'From the cleanest stretch of the source.' + (report.Coupling ? ' A sharp or lopsided waveform shows as coupling too, so read the comodulogram beside the atoms.' : ''),
    report.Spectrum && card(el('div', {class: 'grid', style: '--least:340px'}, sourceSpectrum(report.Spectrum), report.Coupling && comodulogram(report.Coupling))));
  section('Settings', report.Command ? `This command repeats the run. Version: ${report.Version}.` : 'As the tables state them.',
    (report.Settings || report.Command) && settings(report));
}
