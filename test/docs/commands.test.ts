// docs/commands.md is generated here. `npm run docs` writes it; otherwise it is only compared.
import { Command } from 'commander';
import { expect, test } from 'vitest';
import { COMMAND_SUMMARIES } from '../../src/cli/commands.js';

const INTRODUCTION = `# Commands

This page is generated from the commands by \`npm run docs\`; \`dedisp COMMAND --help\` prints the same. Results go to
standard output, and everything else to standard error. A time or frequency may have a unit: \`64us\`, \`2min\`, \`1.4GHz\`.
`;

async function commandOf(name) {
  const command = new Command(name);
  (await import(`../../src/cli/commands/${name}.ts`)).define(command);
  return command;
}

const cell = (text) => text.replace(/[|<*]/g, '\\$&');
const rowOf = (command, option) =>
  `| \`${option.flags}\` | ${cell(command.createHelp().optionDescription(option))} |`;

/** Flags that are exactly those of `run` are only named. */
function sectionOf(command, run) {
  const ofRun = new Set(command === run ? [] : run.options.map((option) => rowOf(run, option)));
  const options = command.options.filter((option) => !option.hidden);
  const shared = options.filter((option) => ofRun.has(rowOf(command, option)));
  const rows = [
    ...command.registeredArguments.map(
      (each) => `| \`${each.name()}\` | ${cell(command.createHelp().argumentDescription(each))} |`,
    ),
    ...options.filter((option) => !shared.includes(option)).map((option) => rowOf(command, option)),
  ];
  let notes = '';
  command.emit('afterHelp', { write: (text) => (notes += text) });
  return [
    `## ${command.name()}`,
    `    dedisp ${command.name()} ${command.usage()}`,
    command.description(),
    rows.length > 0 && ['| Argument | Meaning |', '|---|---|', ...rows].join('\n'),
    shared.length > 0 && `As for [run](#run): ${shared.map((option) => `\`${option.long}\``).join(', ')}.`,
    notes && `\`\`\`text\n${notes.trim()}\n\`\`\``,
  ]
    .filter(Boolean)
    .join('\n\n');
}

test('the command reference is current', async () => {
  const commands = await Promise.all(Object.keys(COMMAND_SUMMARIES).map(commandOf));
  const index = Object.entries(COMMAND_SUMMARIES).map(
    ([name, summary]) => `| [${name}](#${name}) | ${summary} |`,
  );
  const sections = commands.map((command) => sectionOf(command, commands[0]));
  const page = [
    INTRODUCTION,
    '| Command | Does |',
    '|---|---|',
    ...index,
    '',
    sections.join('\n\n'),
    '',
  ].join('\n');
  await expect(page).toMatchFileSnapshot('../../docs/commands.md');
});
