import { isPaused } from './sources.js';

/** From the most in need of a look to the least. */
export const STATES = ['problem', 'awaited', 'held', 'flowing'];

/**
 * Gives a function from a group to its shards. A group knows only of holds at a schema change. The task's status tells
 * of the others: a problem, a copy or a pause.
 */
export function shardFinder(task) {
  const troubled = new Set(task.problems.map(({ source, table }) => `${source}/${table}`));
  const reasons = new Map(task.sources.flatMap(({ source, held }) => held.map(({ table, reason }) => [`${source}/${table}`, reason])));
  const paused = new Set(task.sources.filter(isPaused).map(({ source }) => source));

  return ({ versions, lock }) => {
    const awaited = new Set(lock?.unsynced);
    const shard = (name, version, isBefore) => {
      const source = name.slice(0, name.indexOf('/'));
      const reason = reasons.get(name) ?? (paused.has(source) ? 'its source is paused' : null);
      const hold = isBefore ? 'held before its version' : reason && `held: ${reason}`;
      const [state, words] = troubled.has(name) ? ['problem', 'has a problem']
        : awaited.has(name) ? ['awaited', hold ? `awaited by the others, and ${hold}` : 'awaited by the others']
          : hold ? ['held', hold] : ['flowing', 'flowing'];
      return { name, source, table: name.slice(source.length + 1), version, state, words, flows: !hold && state !== 'problem' };
    };
    return versions.flatMap(({ flowing, held }, version) =>
      [...flowing.map(name => shard(name, version, false)), ...held.map(name => shard(name, version, true))]);
  };
}
