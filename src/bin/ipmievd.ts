#!/usr/bin/env node
const argv = process.argv.slice(2);
// Before anything is loaded: this takes -P out of `ps`.
process.title = 'ipmievd';

const { main } = await import('../daemon/main.js');
process.exit(await main(argv));
