// The real Linux driver, in QEMU.
import { beforeAll, describe, expect, test } from 'vitest';
import { GUEST_LIMIT_MS, runInGuest, type Sections } from './vm/guest.js';
import { startHub } from './vm/hub.js';

describe("on QEMU's BMC", () => {
  let section: Sections;
  beforeAll(async () => {
    section = await runInGuest(['open.sh', 'client.js']);
  }, GUEST_LIMIT_MS);

  /** Checks that a section's lines are these, each once and in order. */
  const expectLines = (name: string, ...texts: string[]) =>
    expect(section(name).split('\n')).toEqual(texts.map((text) => expect.stringContaining(text)));

  test('open mode forwards an event without waiting for a poll, and no older record', () => {
    expectLines('at once', 'status 0', 'Hard reset');
  });

  test('what was logged while the daemon was down is forwarded at start, once', () => {
    expectLines('while down', 'OS ', 'Power down', 'Thermal Trip');
  });

  test('an event that never enters the buffer is found by polling', () => {
    expectLines('never buffered', 'Failure detected');
  });

  test('an event that comes both ways is forwarded once', () => {
    expectLines('both ways', 'Power cycle', 'Uncorrectable ECC');
  });

  test('an event that a full SEL drops is still forwarded', () => {
    expect([section('filling'), section('in the full SEL')]).toEqual(['', '0']);
    expectLines('full', 'Timer expired');
  });

  test('the daemon listens again after the driver has lost and found the BMC', () => {
    expectLines('driver rebound', 'Timer interrupt');
  });

  test('the daemon exits with the remedy when it may not open the device', () => {
    expect(section('no permission')).toMatch(/permission denied on \/dev\/ipmi0: .*udev.*\nstatus 1$/);
  });

  test('a reply is the one that ipmitool gets, under any name of the device', () => {
    expect(section('device id')).toMatch(/^0 [\da-f]{22,}$/);
    expect(section('device id')).toBe(section('device id by ipmitool'));
    expect(section('other name')).toBe(section('device id'));
  });

  test.each([
    ['other number', /no \/dev\/ipmi3: use -d 0/],
    ['permission', /permission denied on \/dev\/ipmi0: .*udev rule/],
    ['no node', /missing although .* --device \/dev\/ipmi0/],
    ['unplugged', /found no BMC/],
    ['no interface driver', /"modprobe ipmi_si"/],
    ['no driver', /driver is not loaded.*modprobe .*ipmi_devintf/],
  ])('"%s" has its own message and remedy', (name, message) => {
    expect(section(name)).toMatch(/^DEVICE: /);
    expect(section(name)).toMatch(message);
  });

  test('listening switches the event buffer on, each time', () => {
    expect(section('event')).toBe('23006f0104ff');
    expect(section('enabled again')).toBe('23006f0204ff');
  });

  test('a device that returns is opened and listened to again', () => {
    expect(section('plugged in again')).toBe('23006f0304ff\nlogins 2');
  });

  test('closing rejects the running and the waiting request', () => {
    expect(section('closed').match(/^CLOSED/gm)).toHaveLength(2);
  });
});

describe('on a BMC that bridges', () => {
  let section: Sections;
  let hub: Awaited<ReturnType<typeof startHub>>;
  const sent = (command: number) => hub.onBus.filter((frame) => frame.command === command);
  beforeAll(async () => {
    hub = await startHub();
    section = await runInGuest(['bridging.js'], ['--bmc', String(hub.port)]);
    hub.close();
  }, GUEST_LIMIT_MS);

  test('one hop reaches its controller and LUN', () => {
    expect(section('one hop')).toBe('0 1402');
  });

  test('two hops get what ipmitool gets', () => {
    expect([section('two hops'), section('two hops by ipmitool')]).toEqual(['0 1400', '0 1400']);
  });

  test.each([
    ['nobody at the first hop', /hop 1 of 1 \(30h on channel 0\)/],
    ['nobody at the second hop', /hop 2 of 2 \(30h on channel 7\): nobody/],
    ['no such channel', /hop 1 of 1 \(14h on channel 5\)/],
    ['silence', /no answer from hop 1 of 1 \(72h/],
  ])('"%s" names the hop', (name, message) => {
    expect(section(name)).toMatch(/^BRIDGE: /);
    expect(section(name)).toMatch(message);
  });

  test('the driver repeats an unanswered read, but never a write', () => {
    expect(sent(0xf0).length).toBeGreaterThan(1);
    expect(sent(0xf1)).toHaveLength(1);
    expect(section('silence after a write')).toMatch(/^OUTCOME_UNKNOWN/);
  });

  test('-m is the address that requests come from', () => {
    expect(section('own address')).toBe('0 1400');
    expect(sent(0xf2)).toMatchObject([{ from: 0x24 }]);
  });

  test('a BMC without an event buffer refuses listening, and still answers', () => {
    expect(section('no event buffer')).toMatch(/^COMPLETION: Set BMC Global Enables failed.*\n0 20/);
  });
});
