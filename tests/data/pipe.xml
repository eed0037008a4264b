<?xml version="1.0" encoding="ISO-8859-1"?>
<pnml><net id="one" type="P/T net">
 <token id="Default" enabled="true" red="0" green="0" blue="0"/>
 <definition name="slow" type="rate" expression="0,25"/>
 <place id="P0"><graphics><position x="1,5" y="2"/></graphics><name><value>in</value></name><initialMarking><value>Red,0,Default,2</value></initialMarking><capacity><value>0</value></capacity></place>
 <place id="P1"><name><value>out</value></name><initialMarking><value>0</value></initialMarking><capacity><value>3</value></capacity></place>
 <transition id="T0"><name><value>go</value></name><rate><value>slow</value></rate><timed><value>true</value></timed><infiniteServer><value>true</value></infiniteServer><priority><value>1</value></priority></transition>
 <transition id="T1"><name><value>back</value></name><rate><value>2.0</value></rate><timed><value>false</value></timed><priority><value>4</value></priority></transition>
 <arc id="a" source="P0" target="T0"><inscription><value>Default,1</value></inscription><type value="normal"/></arc>
 <arc id="b" source="T0" target="P1"><inscription><value>1</value></inscription></arc>
 <arc id="c" source="P1" target="T1"><inscription><value>Default,2</value></inscription></arc>
 <arc id="d" source="P0" target="T1"><inscription><value/></inscription><type value="inhibitor"/></arc>
</net></pnml>
