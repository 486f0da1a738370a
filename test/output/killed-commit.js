// Usage: FOLDER N. Replaces three files in FOLDER, and is killed just before its Nth change of a name.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { claimOutputs } from '../../dist/output/folder.js';

const [folder, fatalStep] = process.argv.slice(2);
let steps = 0;
for (const name of ['renameSync', 'rmSync']) {
  const original = fs[name];
  fs[name] = (...args) => {
    if (++steps === Number(fatalStep)) process.kill(process.pid, 'SIGKILL');
    return original(...args);
  };
}
syncBuiltinESMExports();

const names = ['a.dat', 'b.dat', 'obs.dedisp.json'];
const claim = await claimOutputs({ folder, baseName: 'obs', names, force: true, inputs: [], diskBytes: 0 });
for (const name of names) fs.writeFileSync(claim.pathOf(name), 'new');
await claim.commit();
await claim.release();
