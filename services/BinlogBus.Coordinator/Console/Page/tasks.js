import { h } from './dom.js';
import { count, number, rate } from './format.js';
import { groupsView } from './groups.js';
import { badge, button, phaseBadge } from './parts.js';
import { noticesView, problemsView } from './problems.js';
import { isPaused, lagText, sourcesView, throughput } from './sources.js';
import { pause, resume, resync } from './verbs.js';

export const taskListView = (tasks, current) => h('nav', { 'aria-label': 'Tasks' },
  h('h2', null, 'Tasks'),
  h('ul', null, tasks.map(task => h('li', { key: task.task },
    h('a', { href: `#${new URLSearchParams({ task: task.task })}`, 'aria-current': task.task === current && 'page' },
      h('strong', null, task.task),
      h('small', null, `${task.phase} · lag ${lagText(task)}`),
      task.problem_count > 0 && badge('bad', count(task.problem_count, 'problem')),
      task.locks.length > 0 && badge('warn', count(task.locks.length, 'lock')))))));

export function taskView(task, { groups, history }) {
  const total = measure => task.sources.reduce((sum, source) => sum + measure(source), 0);
  const held = total(source => source.held_count);
  const figure = (title, value, tone) => h('div', { class: tone }, h('dt', null, title), h('dd', null, value));
  return [
    h('header', { class: 'row' },
      h('h1', null, task.task),
      h('span', { class: 'grow' }, phaseBadge(task.phase)),
      h('span', { key: 'resync' }, button('Resync a table…', () => resync(task))),
      h('span', { key: 'pause', class: 'row' },
        task.sources.some(source => !isPaused(source) && source.phase !== 'finished') && button('Pause…', () => pause(task), 'task'),
        task.sources.some(isPaused) && button('Resume…', () => resume(task), 'task'))),
    h('dl', { class: 'card figures' },
      figure('Lag', lagText(task)),
      figure('Rows a second', rate(total(throughput))),
      figure('Tables', number(total(source => source.table_count))),
      figure('Held tables', number(held), held > 0 && 'warn'),
      figure('Problems', number(task.problem_count), task.problem_count > 0 && 'bad')),
    problemsView(task),
    sourcesView(task, history),
    groupsView(task, groups),
    noticesView(task),
  ];
}
