<!-- For WinSW, which runs a program as a Windows service. See docs/operations.md. -->
<service>
  <id>hrsg-monitor</id>
  <name>hrsg-monitor</name>
  <description>Dew point and efficiency of the condensing exchanger</description>
  <executable>%BASE%\.venv\Scripts\python.exe</executable>
  <arguments>-m hrsg_monitor run "%BASE%\plant.toml"</arguments>
  <!-- The account has few rights. It must be allowed to read this folder, and to change `data`. -->
  <serviceaccount>
    <domain>NT AUTHORITY</domain>
    <user>LocalService</user>
  </serviceaccount>
  <env name="PYTHONUTF8" value="1"/>
  <!-- WinSW sends Ctrl+C, and waits this long before it ends the process by force. -->
  <stoptimeout>30 sec</stoptimeout>
  <onfailure action="restart" delay="10 sec"/>
  <log mode="roll-by-size"/>
</service>
