import { get, post, taskPath } from './api.js';
import { confirmVerb } from './dialog.js';
import { h } from './dom.js';
import { count } from './format.js';
import { names } from './parts.js';

const scope = (task, source) => (source ? `source ${source} of task ${task.task}` : `task ${task.task}`);

export const pause = (task, source) => confirmVerb({
  title: `Pause ${scope(task, source)}?`,
  body: h('p', null, 'None of its rows is applied until you resume it, and lag grows meanwhile. Its binlog must be kept for that long.'),
  verb: 'Pause',
  run: () => post(`${taskPath(task.task)}/pause`, { sources: source ? [source] : [] }),
});

export const resume = (task, source) => confirmVerb({
  title: `Resume ${scope(task, source)}?`,
  body: h('p', null, 'This ends a pause, and tries again whatever the target refused.'),
  verb: 'Resume',
  run: () => post(`${taskPath(task.task)}/resume`, { sources: source ? [source] : [] }),
});

export const skip = (task, problem) => confirmVerb({
  title: `Skip this problem${problem.table && ` of ${problem.table}`}?`,
  body: [
    h('pre', null, causeOf(problem)),
    h('p', null, 'Replication goes on without it, so the target may differ from the source from here on. '
      + 'A skip cannot be undone, except by a resync.'),
  ],
  verb: 'Skip',
  risky: true,
  async run() {
    await requireUnchanged(task, 'problem', now => now.problems.some(other => isSameProblem(other, problem)));
    return post(`${taskPath(task.task)}/binlog/skip`, { problem_id: problem.id, source: problem.source || null });
  },
});

export const unlock = (task, lock) => confirmVerb({
  title: `Unlock ${lock.target}?`,
  body: [
    h('pre', null, lock.statement),
    h('p', null, `This runs on the target now, without waiting for ${count(lock.unsynced.length, 'shard')}: `, names(lock.unsynced), '.'),
    h('p', null, 'Their rows may not fit the changed table. Running the statement on them is the safer way to end the lock.'),
  ],
  verb: 'Unlock',
  risky: true,
  async run() {
    await requireUnchanged(task, 'lock', now => now.locks.some(other => other.id === lock.id && other.statement === lock.statement));
    return post('locks/unlock', { lock_id: lock.id });
  },
});

/** The table is "schema.table". Either part may have a dot, so the reader sees where it was split and can mend that. */
export function resync(task, source, table = '') {
  const [schema, ...rest] = table.split('.');
  const field = (label, name, value) =>
    h('label', null, label, h('input', { name, value, required: true, autocomplete: 'off', spellcheck: 'false' }));
  confirmVerb({
    title: table ? `Resync ${table}?` : 'Resync a table',
    body: [
      h('p', null, 'It is copied again from the source, replacing its rows in the target, '
        + 'and so are any tables that foreign keys tie to it. Until that ends, the target may lack some of their rows.'),
      h('div', { class: 'fields' },
        h('label', null, 'Source', h('select', { name: 'source' },
          task.sources.map(other => h('option', { selected: other.source === source }, other.source)))),
        field('Schema', 'schema', schema),
        field('Table', 'table', rest.join('.'))),
    ],
    verb: 'Resync',
    risky: true,
    run: fields => post(`${taskPath(task.task)}/resync`, fields),
  });
}

export const causeOf = ({ message, remedy }) =>
  (message.endsWith(remedy) ? message.slice(0, message.length - remedy.length).trimEnd() : message);

const isSameProblem = (one, other) => one.id === other.id && one.source === other.source && one.position === other.position;

// A dialog can stay open for long.
async function requireUnchanged(task, noun, holds) {
  if (!holds(await get(taskPath(task.task)))) {
    throw new Error(`The ${noun} has ended or changed since this was opened, so nothing was done. Cancel, and look again.`);
  }
}
