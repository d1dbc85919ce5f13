import { h } from './dom.js';
import { age, count, number } from './format.js';
import { gridView, shardsOf } from './grid.js';
import { badge, button, fold, names, paged, section } from './parts.js';
import { unlock } from './verbs.js';

const FEW_GROUPS = 3;

export function groupsView(task, groups) {
  const locks = new Map(task.locks.map(lock => [lock.target, lock]));
  const versions = new Map(groups.map(group => [group.target, group.versions]));
  const troubled = new Set(task.problems.map(problem => `${problem.source}/${problem.table}`));
  const all = [...new Set([...locks.keys(), ...versions.keys()])]
    .map(target => ({ target, lock: locks.get(target), versions: versions.get(target) ?? [] }))
    .sort((one, other) => urgency(other) - urgency(one));
  if (all.length === 0) return null;

  const [shown, more] = paged('groups', all, 10);
  return section('Shard groups', h('span', { class: 'quiet' }, count(all.length, 'merged table')),
    h('div', { class: 'groups' }, shown.map((group, index) => {
      const startsOpen = index < FEW_GROUPS && (all.length <= FEW_GROUPS || urgency(group) > 0);
      return fold(`group ${group.target}`, startsOpen, summaryView(group), () => [
        group.lock && lockView(task, group.lock),
        group.versions.length > 0 && gridView(task, group, shardsOf(group, troubled)),
      ]);
    })),
    more);
}

const heldCount = group => group.versions.reduce((sum, version) => sum + version.held.length, 0);

const urgency = group => [group.lock, heldCount(group) > 0, group.versions.length > 1].filter(Boolean).length;

function summaryView(group) {
  const held = heldCount(group);
  const total = group.versions.reduce((sum, version) => sum + version.flowing.length, held);
  return [
    h('h3', null, group.target),
    h('span', { class: 'quiet grow' }, `${count(total, 'shard')} · ${count(group.versions.length, 'schema version')}`),
    held > 0 && badge('warn', `${number(held)} held`),
    group.lock && badge('warn', 'Lock open'),
    urgency(group) === 0 && badge('good', 'In step'),
  ];
}

function lockView(task, lock) {
  const waits = lock.unsynced.length > 0;
  const facts = [`${lock.mode} lock`, lock.since && `open for ${age(lock.since)}`, `${count(lock.held_rows, 'row')} held`];
  return h('div', { key: 'lock', class: 'lock' },
    h('div', { class: 'grow' },
      h('p', null, waits
        ? [
          h('strong', null, `${count(lock.synced.length, 'shard')} ${lock.synced.length === 1 ? 'waits' : 'wait'} for ${number(lock.unsynced.length)}: `),
          names(lock.unsynced),
        ]
        : h('strong', null, 'No shard is awaited. The target is being changed.')),
      h('pre', null, lock.statement),
      h('p', { class: 'quiet' }, facts.filter(Boolean).join(' · '))),
    waits && button('Unlock…', () => unlock(task, lock), lock.target));
}
