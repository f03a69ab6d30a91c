#!/usr/bin/env node
import { main } from '../ctl/main.js';

process.exitCode = await main(process.argv.slice(2));
