import { type Command, Option } from 'commander';
import { BACKEND_NAMES, type BackendName, type BackendOptions } from '../../backends/select.js';
import { nonNegativeInteger } from '../values.js';

export interface BackendFlags {
  readonly backend?: BackendName;
  readonly device?: readonly number[];
}

export function addDeviceFlag(command: Command): Command {
  return command.option(
    '--device <number>',
    'a GPU that `dedisp devices` lists; repeat it to use several',
    (value: string, earlier: readonly number[] = []) => [...earlier, nonNegativeInteger(value)],
  );
}

export function addBackendFlags(command: Command): Command {
  return addDeviceFlag(
    command.addOption(
      new Option(
        '--backend <name>',
        'where to compute; auto takes a hardware GPU if there is one, else the CPU',
      )
        .choices(BACKEND_NAMES)
        .default('auto')
        .env('DEDISP_BACKEND'),
    ),
  );
}

export function backendOptionsOf(flags: BackendFlags): BackendOptions {
  return { backend: flags.backend, devices: flags.device };
}
