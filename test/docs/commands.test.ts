// docs/commands.md is generated here. `npm run docs` writes it; otherwise it is only compared.
import { Command } from 'commander';
import { expect, test } from 'vitest';
import { COMMAND_SUMMARIES } from '../../src/cli/commands.js';

const INTRODUCTION = `# Commands

\`npm run docs\` generates this page; \`dedisp COMMAND --help\` adds examples. Each option is described once, under the first
command that has it, and all but \`devices\`, \`ddplan\` and \`completion\` take \`--quiet\` and \`--log-format\`.
A time or frequency may have a unit: \`64us\`, \`2min\`, \`1.4GHz\`.`;

const LOG_FLAGS = ['--quiet', '--log-format'];
const NAMES = Object.keys(COMMAND_SUMMARIES);

async function commandOf(name) {
  const command = new Command(name);
  (await import(`../../src/cli/commands/${name}.ts`)).define(command);
  return command;
}

const escaped = (text) => text.replace(/[<*]/g, '\\$&');
const lineOf = (command, option) =>
  `- \`${option.flags}\`: ${escaped(command.createHelp().optionDescription(option))}`;
const linkTo = (heading) =>
  `[${heading}](#${heading
    .toLowerCase()
    .replace(/[^\w ]/g, '')
    .replaceAll(' ', '-')})`;
const flagsOf = (options) =>
  options.map((option) => `\`${option.flags.match(/-[\w-]+(?= [<[]|$)/)[0]}\``).join(', ');
const shownOptions = (command) => command.options.filter((option) => !option.hidden);

/** [heading] the options that are first described under it, with their lines. Each group of `run` has a heading. */
function describedOptions(commands) {
  const described = new Map();
  const seen = new Set();
  for (const command of commands) {
    for (const option of shownOptions(command)) {
      const line = lineOf(command, option);
      if (seen.has(line)) continue;
      seen.add(line);
      const heading =
        command === commands[0] ? option.helpGroupHeading.replace(/( \(.*)?:$/, '') : command.name();
      described.set(heading, [...(described.get(heading) ?? []), { option, line }]);
    }
  }
  return described;
}

/** Names the options that are described elsewhere, or those left out if they are fewer. */
function sharedText(command, described) {
  const lines = new Set(shownOptions(command).map((option) => lineOf(command, option)));
  const own = new Set(shownOptions(command).map((option) => option.flags));
  const parts = [...described].flatMap(([heading, entries]) => {
    const shared = entries.filter(({ line }) => lines.has(line)).map(({ option }) => option);
    const lacking = entries.map(({ option }) => option).filter(({ flags }) => !own.has(flags));
    if (heading === command.name() || shared.every(({ long }) => LOG_FLAGS.includes(long))) return [];
    if (lacking.length === 0) return linkTo(heading);
    return shared.length <= lacking.length
      ? `${flagsOf(shared)} of ${linkTo(heading)}`
      : `${linkTo(heading)} without ${flagsOf(lacking)}`;
  });
  return parts.length > 0 && `Shared options: ${parts.join('; ')}.`;
}

function sectionOf(command, described) {
  const listOf = (heading) => (described.get(heading) ?? []).map(({ line }) => line);
  const argumentLines = command.registeredArguments.map(
    (each) => `- \`${each.name()}\`: ${escaped(command.createHelp().argumentDescription(each))}`,
  );
  const groups = [...described.keys()].filter((heading) => !NAMES.includes(heading));
  return [
    `## ${command.name()}`,
    command.description(),
    [...argumentLines, ...listOf(command.name())].join('\n'),
    ...(command.name() === NAMES[0]
      ? groups.flatMap((heading) => [`### ${heading}`, listOf(heading).join('\n')])
      : [sharedText(command, described)]),
  ].filter(Boolean);
}

test('the command reference is current', async () => {
  const commands = await Promise.all(NAMES.map(commandOf));
  const described = describedOptions(commands);
  const sections = commands.flatMap((command) => sectionOf(command, described));
  const page = [INTRODUCTION, NAMES.map(linkTo).join(', '), ...sections].join('\n\n');
  await expect(`${page}\n`).toMatchFileSnapshot('../../docs/commands.md');
});

test.each(NAMES)('the examples and notes in the help of %s fit 80 columns', async (name) => {
  let notes = '';
  (await commandOf(name)).emit('afterHelp', { write: (text) => (notes += text) });
  expect(notes.split('\n').filter((line) => line.length > 80)).toEqual([]);
});
