/**
 * Turns a producer that pushes into an iterator. The producer waits until each item has been taken, and is aborted
 * if the loop is left early.
 */
export async function* pull<Item>(
  produce: (emit: (item: Item) => Promise<void>, signal: AbortSignal) => Promise<void>,
  signal?: AbortSignal,
): AsyncGenerator<Item, void, undefined> {
  signal?.throwIfAborted();
  const controller = new AbortController();
  let offered: { item: Item } | undefined;
  let wakeProducer = (): void => {};
  let wakeConsumer = (): void => {};
  const stop = (reason?: unknown): void => {
    controller.abort(reason);
    wakeProducer();
  };
  const onAbort = (): void => stop(signal?.reason);
  signal?.addEventListener('abort', onAbort);

  const emit = async (item: Item): Promise<void> => {
    controller.signal.throwIfAborted();
    await new Promise<void>((resolve) => {
      offered = { item };
      wakeProducer = resolve;
      wakeConsumer();
    });
  };
  let hasEnded = false;
  const outcome = Promise.allSettled([produce(emit, controller.signal)]).finally(() => {
    hasEnded = true;
    wakeConsumer();
  });

  try {
    while (!hasEnded) {
      if (offered) {
        const { item } = offered;
        offered = undefined;
        yield item;
        wakeProducer();
      } else {
        await new Promise<void>((resolve) => {
          wakeConsumer = resolve;
        });
      }
    }
    const [result] = await outcome;
    if (result.status === 'rejected') throw result.reason;
  } finally {
    signal?.removeEventListener('abort', onAbort);
    stop();
    await outcome;
  }
}
