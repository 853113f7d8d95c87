// Reads nodes with node-opcua's client, tries to write the first, and prints what it found as JSON.
const opcua = require("node-opcua");

const { url, nodes, user, password, folder } = JSON.parse(process.argv[2]);

async function main() {
  const client = opcua.OPCUAClient.create({
    endpointMustExist: false,
    connectionStrategy: { maxRetry: 0 },
    clientCertificateManager: new opcua.OPCUACertificateManager({ rootFolder: folder, automaticallyAcceptUnknownCertificate: true }),
    ...(password && { securityMode: "SignAndEncrypt", securityPolicy: "Basic256Sha256" }),
  });
  await client.connect(url);
  const session = await client.createSession(user && { type: opcua.UserTokenType.UserName, userName: user, password: password ?? "x" });
  const index = (await session.readNamespaceArray()).indexOf("urn:hrsg-monitor");
  const found = {};
  for (const node of nodes) {
    const { value, statusCode, serverTimestamp } = await session.read({ nodeId: `ns=${index};s=${node}` });
    found[node] = { value: value.value, status: statusCode.name };
    if (node === nodes[0] && !serverTimestamp) throw new Error("no ServerTimestamp");
  }
  const attempt = { nodeId: `ns=${index};s=${nodes[0]}`, attributeId: opcua.AttributeIds.Value, value: { value: { dataType: "Double", value: 1 } } };
  found.write = await session.write(attempt).then((status) => status.name, (error) => error.message);
  await session.close();
  await client.disconnect();
  return found;
}

main()
  .catch((error) => ({ error: error.message }))
  .then((found) => process.stdout.write("\nANSWER " + JSON.stringify(found), () => process.exit()));
