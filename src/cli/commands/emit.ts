import type { Command } from 'commander';
import { emit } from '../../simulate/emit.js';
import {
  addBandwidthFlag,
  addStreamOrderFlags,
  type VoltageFlags,
  voltageOptionsOf,
} from '../flags/voltage.js';
import { abortOnSignals } from '../interrupt.js';
import { addLogFlags, createLog, type LogFlags } from '../log.js';
import { short } from '../tables.js';
import { nonNegativeInteger, numberWithin, positiveNumber } from '../values.js';

interface EmitFlags extends VoltageFlags, LogFlags {
  readonly rate: number;
  readonly loss: number;
  readonly reorder: number;
  readonly seed: number;
  readonly vtp?: boolean;
}

const EXAMPLES = `
Examples:
  dedisp emit obs.vdif udp://127.0.0.1:4000
  dedisp emit obs.vdif udp://127.0.0.1:4000 --rate 2 --loss 0.01 --reorder 0.05`;

export function define(command: Command): void {
  command
    .description('Sends a VDIF file by UDP, a frame to a datagram, at the pace of its time stamps.')
    .argument('<file>', 'a VDIF file')
    .argument('<udp://host:port>', 'where to send it')
    .option('--rate <factor>', 'times the true rate', positiveNumber, 1)
    .option('--loss <share>', 'share of frames to leave out, such as 0.01', numberWithin([0, 1]), 0)
    .option('--reorder <share>', 'share of frames to send up to 8 places late', numberWithin([0, 1]), 0)
    .option('--seed <n>', 'seed of the loss and reordering', nonNegativeInteger, 1)
    .option('--vtp', 'put a sequence number before each frame');
  addLogFlags(command).optionsGroup('For a file under a second long, whose headers give no rate:');
  addStreamOrderFlags(addBandwidthFlag(command)).addHelpText('after', EXAMPLES).action(send);
}

async function send(file: string, url: string, flags: EmitFlags): Promise<void> {
  const log = createLog(flags);
  const stop = abortOnSignals();
  const options = { ...flags, ...voltageOptionsOf(flags), vtp: flags.vtp ?? false, stop };
  const { sent, lost, reordered, dataSeconds, seconds } = await emit(file, url, options, log);
  const faults = lost + reordered > 0 ? `; ${lost} left out, ${reordered} sent late` : '';
  log.info(`${url}: sent ${sent} frames, ${short(dataSeconds)} s of data in ${short(seconds)} s${faults}`);
  if (seconds > (1.05 * dataSeconds) / flags.rate + 0.1)
    log.warn(`this machine reached only ${short(dataSeconds / seconds)}× the true rate, not ${flags.rate}×`);
  stop.throwIfAborted();
}
