#!/usr/bin/env node
import { main } from '../dist/dedisp.js';

await main(process.argv.slice(2));
