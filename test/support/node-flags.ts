/**
 * For the commands that tests start. They are brief, and V8 would spend a fifth of their time optimising code that soon
 * stops running, so it is made to wait ten times as long. Later versions of Node.js have no such flag.
 */
export const NODE_FLAGS = process.versions.node.startsWith('20.') ? ['--interrupt-budget=1500000'] : [];
