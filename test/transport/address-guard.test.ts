import fc from "fast-check";
import { expect, test } from "vitest";
import { createAddressGuard } from "../../src/transport/address-guard.js";

const guard = createAddressGuard([]);

test.each([
  ["127.0.0.1", "a loopback address"],
  ["::1", "a loopback address"],
  ["::ffff:127.0.0.1", "a loopback address"],
  ["::ffff:7f00:1", "a loopback address"],
  ["64:ff9b::7f00:1", "a loopback address"],
  ["10.1.2.3", "a private address"],
  ["172.31.255.255", "a private address"],
  ["192.168.0.1", "a private address"],
  ["100.64.0.1", "a private address"],
  ["fd12::1", "a private address"],
  ["169.254.1.1", "a link-local address"],
  ["fe80::1%eth0", "a link-local address"],
  ["2606:4700::1%eth0", "a link-local address"],
  ["224.0.0.1", "a multicast address"],
  ["ff02::1", "a multicast address"],
  ...["0.0.0.0", "255.255.255.255", "198.18.0.1", "192.0.2.1", "168.63.129.16", "::", "::8.8.8.8", "::127.0.0.1"]
    .concat(["2002:7f00:1::", "2001::1", "2001:db8::1", "64:ff9b:1::1", "::ffff:0:808:808", "fec0::1", "4000::1"])
    .map((address) => [address, "a reserved address"]),
  ...["", "example.com", "010.0.0.1", "8.8", "0x8.8.8.8"].map((text) => [text, "not an IP address"]),
])("blocks %s as %s", (address, reason) => {
  expect(guard.blocksAddress(address)).toBe(reason);
});

test.each(["8.8.8.8", "172.32.0.1", "100.128.0.1", "2606:4700::1", "::ffff:8.8.8.8", "64:ff9b::808:808"])(
  "allows the public address %s",
  (address) => expect(guard.blocksAddress(address)).toBeUndefined(),
);

test("an IPv4 address is judged the same inside IPv6", () => {
  const same = fc.property(fc.ipV4(), fc.constantFrom("::ffff:", "64:ff9b::"), (address, prefix) => {
    expect(guard.blocksAddress(prefix + address)).toBe(guard.blocksAddress(address));
  });
  fc.assert(same, { seed: 1, numRuns: 500 });
});

test.each([
  ["10.1.0.0/16", "10.1.255.255", "10.2.0.0"],
  ["10.1.2.3", "10.1.2.3", "10.1.2.4"],
  ["127.0.0.0/8", "::ffff:127.0.0.1", "::1"],
  ["127.0.0.0/8", "127.9.9.9", "64:ff9b::7f00:1"],
  ["::ffff:10.0.0.0/104", "10.0.0.1", "192.168.0.1"],
  ["::/0", "fd00::1", "::ffff:10.0.0.1"],
])("%s exempts %s but not %s", (network, inside, outside) => {
  const exempting = createAddressGuard([network]);
  expect(exempting.blocksAddress(inside)).toBeUndefined();
  expect(exempting.blocksAddress(outside)).toBeDefined();
});

test("localhost names are loopback, and other names are left for the look-up", () => {
  for (const name of ["localhost", "localhost.", "api.localhost"]) {
    expect(guard.blocksHost(name)).toBe("a loopback address");
    expect(createAddressGuard(["127.0.0.0/8"]).blocksHost(name)).toBeUndefined();
  }
  expect(guard.blocksHost("localhost.example.com")).toBeUndefined();
  expect(guard.blocksHost("notlocalhost")).toBeUndefined();
});
