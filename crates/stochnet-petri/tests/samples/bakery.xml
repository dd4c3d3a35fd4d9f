<?xml version="1.0" encoding="UTF-8"?>
<pnml>
  <net id="Net-One" type="P/T net">
    <token id="Default" enabled="true" red="0" green="0" blue="0"/>
    <token id="Unused" enabled="true" red="255" green="0" blue="0"/>
    <labels x="1" y="1" width="9" height="9" border="true"><text>A bakery</text></labels>
    <definition defType="real" expression="1.5" id="r0" name="speed" type="text"/>
    <place id="P0"><name><value>pâte</value></name><initialMarking><value>Default,4,Unused,0</value></initialMarking></place>
    <place id="P1"><name><value>tray</value></name><initialMarking><value>1</value></initialMarking><capacity><value>3</value></capacity></place>
    <place id="P2"><name><value>tray</value></name></place>
    <transition id="T0">
      <name><value>bake</value></name><rate><value>9</value></rate><timed><value>true</value></timed>
      <infiniteServer><value>true</value></infiniteServer><toolspecific tool="PIPE" rateDefinition="r0"/>
    </transition>
    <transition id="T1"><rate><value>0.5*#(P1,Default)/cap(P1)</value></rate><timed><value>true</value></timed></transition>
    <transition id="T2"><rate><value>2</value></rate><timed><value>false</value></timed><priority><value>0</value></priority></transition>
    <transition id="T3"><rate><value>1</value></rate><timed><value>false</value></timed><priority><value>1</value></priority></transition>
    <arc id="a0" source="P0" target="T0"><inscription><value>Default,2</value></inscription><type value="normal"/></arc>
    <arc id="a1" source="T0" target="P1"><inscription><value>2</value></inscription><tagged><value>false</value></tagged></arc>
    <arc id="a2" source="P1" target="T1"><inscription><value>Default,#(P1@Default)</value></inscription></arc>
    <arc id="a3" source="T1" target="P2"><inscription><value>#(P1)</value></inscription></arc>
    <arc id="a4" source="P2" target="T2"/>
    <arc id="a5" source="T2" target="P0"/>
    <arc id="a6" source="P2" target="T3"/>
    <arc id="a7" source="T3" target="P0"/>
    <arc id="a8" source="P0" target="T3"><inscription><value/></inscription><type value="inhibitor"/></arc>
  </net>
</pnml>
