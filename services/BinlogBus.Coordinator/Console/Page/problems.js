import { h } from './dom.js';
import { age, count, moment, number } from './format.js';
import { button, paged, section } from './parts.js';
import { causeOf, resume, resync, skip } from './verbs.js';

export function problemsView(task) {
  if (task.problem_count === 0) return null;
  const [shown, more] = paged('problems', task.problems, 5);
  const unlisted = task.problem_count - task.problems.length;
  return section('Problems', button('Try again…', () => resume(task)),
    h('ul', { class: 'problems' }, shown.map(problem => problemView(task, problem))),
    more,
    !more && unlisted > 0 && h('p', { class: 'more quiet' }, `${number(unlisted)} more will be listed as these are mended.`));
}

export function noticesView(task) {
  if (task.notices.length === 0) return null;
  const [shown, more] = paged('notices', task.notices.toReversed(), 5);
  return section('Notices', h('span', { class: 'quiet' }, `${count(task.notices.length, 'notice')}, newest first`),
    h('ul', { class: 'card notices' }, shown.map(notice => h('li', null,
      h('p', { class: 'quiet' }, [notice.time && moment(notice.time), placeOf(notice), notice.position].filter(Boolean).join(' · ')),
      h('p', { class: 'prose' }, notice.message)))),
    more);
}

const placeOf = ({ source, table }) => [source, table].filter(Boolean).join('/');

function problemView(task, problem) {
  const place = placeOf(problem) || 'The whole task';
  return h('li', { key: `${problem.source} ${problem.id}`, class: 'card' },
    h('div', { class: 'row' },
      h('h3', null, place),
      h('span', { class: 'quiet grow' }, [problem.position, problem.since && `for ${age(problem.since)}`].filter(Boolean).join(' · ')),
      problem.source && problem.table && button('Resync…', () => resync(task, problem.source, problem.table), place),
      problem.skippable && button('Skip…', () => skip(task, problem), place)),
    h('p', { class: 'prose' }, causeOf(problem)),
    problem.remedy && h('p', { class: 'prose remedy' }, h('strong', null, 'Remedy '), problem.remedy));
}
