import assert from 'node:assert/strict';

/** Does the work while four clients repeat a step. Any step that throws fails it. Returns what the steps gave. */
export async function underLoad(step, work) {
  const results = [];
  let working = true;
  const client = async () => {
    while (working) results.push(await step());
  };
  try {
    await Promise.all([
      client(),
      client(),
      client(),
      client(),
      work().then(() => {
        working = false;
      }),
    ]);
  } finally {
    working = false;
  }
  assert.ok(results.length > 0);
  return results;
}
