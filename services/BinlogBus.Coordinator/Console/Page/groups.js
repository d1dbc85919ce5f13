import { h } from './dom.js';
import { age, count, number } from './format.js';
import { gridView } from './grid.js';
import { badge, button, fold, names, paged, section } from './parts.js';
import { shardFinder } from './shards.js';
import { unlock } from './verbs.js';

const FEW_GROUPS = 3;

export function groupsView(task, groups) {
  const locks = new Map(task.locks.map(lock => [lock.target, lock]));
  const versions = new Map(groups.map(group => [group.target, group.versions]));
  const shardsOf = shardFinder(task);
  const all = [...new Set([...locks.keys(), ...versions.keys()])]
    .map(target => ({ target, lock: locks.get(target), versions: versions.get(target) ?? [] }))
    .map(group => ({ ...group, shards: shardsOf(group) }))
    .sort((one, other) => urgency(other) - urgency(one));
  if (all.length === 0) return null;

  const [shown, more] = paged('groups', all, 10);
  return section('Shard groups', h('span', { class: 'quiet' }, count(all.length, 'merged table')),
    h('div', { class: 'groups' }, shown.map((group, index) => {
      const startsOpen = index < FEW_GROUPS && (all.length <= FEW_GROUPS || urgency(group) > 0);
      return fold(`group ${group.target}`, startsOpen, summaryView(group), () => [
        group.lock && lockView(task, group.lock),
        group.versions.length > 0 && gridView(task, group),
      ]);
    })),
    more);
}

const urgency = ({ lock, versions }) =>
  [lock, versions.some(version => version.held.length > 0), versions.length > 1].filter(Boolean).length;

function summaryView({ target, lock, versions, shards }) {
  const held = shards.filter(shard => !shard.flows).length;
  const problems = shards.filter(shard => shard.state === 'problem').length;
  return [
    h('h3', null, target),
    h('span', { class: 'quiet grow' }, `${count(shards.length, 'shard')} · ${count(versions.length, 'schema version')}`),
    problems > 0 && badge('bad', count(problems, 'problem')),
    held > 0 && badge('warn', `${number(held)} held`),
    lock && badge('warn', 'Lock open'),
    !lock && held === 0 && versions.length === 1 && badge('good', 'In step'),
  ];
}

function lockView(task, lock) {
  const waits = lock.unsynced.length > 0;
  const facts = [`${lock.mode} lock`, lock.since && `open for ${age(lock.since)}`, `${count(lock.held_rows, 'row')} held`];
  return h('div', { key: 'lock', class: 'lock' },
    h('div', { class: 'grow' },
      h('p', null, waits
        ? [
          h('strong', null,
            `${count(lock.synced.length, 'shard')} ${lock.synced.length === 1 ? 'waits' : 'wait'} for ${number(lock.unsynced.length)}: `),
          names(lock.unsynced),
        ]
        : h('strong', null, 'No shard is awaited. The target is being changed.')),
      h('pre', null, lock.statement),
      h('p', { class: 'quiet' }, facts.filter(Boolean).join(' · '))),
    waits && button('Unlock…', () => unlock(task, lock), lock.target));
}
