const OPEN_CHAPTERS = 6; // with more recordings, each is drawn when a reader opens it

function recordingTable(reports) {
  const labels = [...new Set(reports.flatMap(r => (r.Summary.Classes ?? []).map(c => c.Label)))].sort();
  const findings = ({Advice}) => Advice ? el('span', {class: 'finding'}, Advice[0].Finding, Advice.length > 1 && soft(` And ${Advice.length - 1} more.`)) : '';
  const advised = reports.some(r => r.Summary.Advice), last = cell => advised ? [cell] : [];
  return card(table(['recording', 'length', 'channels', 'events', ...labels, 'atoms', 'variance explained', 'artifact', ...last('findings')],
    reports.map(({Summary: s, File, prefix}) => [el('a', {href: File ?? `#${prefix}recording`}, s.Name), duration(s.Seconds), count(s.Channels), count(s.Events),
      ...labels.map(label => count(s.Classes?.find(c => c.Label === label)?.Events ?? 0)),
      count((s.Atoms ?? []).filter(a => a.Events).length), shareBar(s.Explained, colourOf(0)), shareBar(s.ArtifactShare, ARTIFACT), ...last(findings(s))])));
}

function sharedGallery(atoms) {
  return card(el('div', {class: 'grid gallery'}, atoms.map(a => el('div', {},
    figure([dot(colourOf(a.Atom)), a.Label], plural(a.Events, 'event'), canvas(130, plot =>
      plot(lagAxis(spanOf(a.Waveform)), linearAxis(extent(a.Waveform.Values), 'relative')).line(a.Waveform, colourOf(a.Atom), 2.2))),
    el('p', {class: 'soft note'}, a.Recordings > 1 ? `in ${a.Recordings} recordings, most in ${a.MostlyIn}` : `only in ${a.MostlyIn}`)))));
}

function foldedChapter(report, open) {
  const {Name, Events, Seconds} = report.Summary, nav = el('nav');
  const fold = el('details', {class: 'chapter', id: `${report.prefix}recording`},
    el('summary', {}, el('h2', {}, Name), soft(`${plural(Events, 'event')} in ${duration(Seconds)}`)));
  const draw = () => fold.open && fold.children.length === 1 &&
    fold.append(nav, report.File ? el('p', {}, el('a', {href: report.File}, 'Its figures are on a page of their own.')) : chapter(report, nav));
  fold.open = open;
  fold.ontoggle = draw;
  draw();
  return fold;
}

function openLinkedChapter() {
  const target = document.getElementById(location.hash.slice(1));
  if (target?.matches('details')) target.open = true;
}

function study(page, reports, nav) {
  const part = (...args) => section(nav, '', ...args), open = reports.length <= OPEN_CHAPTERS;
  return [totalTiles(page),
    part('Recordings', 'Each has its own atoms, examples and advice below.', recordingTable(reports)),
    part('Shared atoms', 'These code several recordings. Name them with acscflow view or acscflow name, and the table counts each name.', page.Shared && sharedGallery(page.Shared)),
    ...reports.map(report => foldedChapter(report, open))];
}

function main(page) {
  const several = page.Recordings?.length > 1, nav = el('nav');
  const reports = (page.Recordings ?? []).map((c, i) => ({...c, ArtifactWeight: page.ArtifactWeight, prefix: several ? `r${i + 1}-` : ''}));
  const title = reports.length > 3 ? plural(reports.length, 'recording') : reports.map(r => r.Summary.Name).join(', ') || 'No results yet';
  fill(document.body, {}, [
    el('header', {}, el('p', {class: 'brand'}, 'acscflow report'), el('h1', {}, title), nav),
    page.Advice && el('div', {style: 'margin-top:18px'}, adviceCards(page.Advice)),
    several ? study(page, reports, nav) : reports.map(report => chapter(report, nav)),
    section(nav, '', 'Command', `This repeats the run. Version: ${page.Version}.`,
      page.Command && card(el('pre', {}, page.Command), (page.Warnings ?? []).map(warning => el('p', {class: 'soft'}, `Warning: ${warning}`)))),
  ]);
  addEventListener('hashchange', openLinkedChapter);
  openLinkedChapter();
}
