// Reads nodes with node-opcua's client, tries to write the first, and gives what it found.
const opcua = require("node-opcua");

module.exports = async function readAndWrite({ url, nodes, user, password }, clientCertificateManager) {
  const client = opcua.OPCUAClient.create({
    endpointMustExist: false,
    connectionStrategy: { maxRetry: 0 },
    clientCertificateManager,
    ...(password && { securityMode: "SignAndEncrypt", securityPolicy: "Basic256Sha256" }),
  });
  try {
    await client.connect(url);
    return await inSession(client, nodes, user, password);
  } catch (error) {
    return { error: error.message };
  } finally {
    await client.disconnect();
  }
};

async function inSession(client, nodes, user, password) {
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
  return found;
}
