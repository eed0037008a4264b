<?xml version="1.0" encoding="UTF-8" ?>
<romeo version="Romeo v3.9.4"> </romeo>
<TPN name="sample.xml">
 <place id="1" label="p" initialMarking="2" eft="0" lft="inf"><graphics><position x="1" y="2"/></graphics><scheduling gamma="0" omega="0"/></place>
 <place id="2" label="q" initialMarking="0"/>
 <transition id="1" label="t" eft="1,5" lft="infini" guard=""><update><![CDATA[]]></update></transition>
 <transition id="2" label="t" eft="0" lft="4" eft_param="0" lft_param="4"/>
 <arc place="1" transition="1" type="PlaceTransition" weight="2"/>
 <arc place="2" transition="1" type="TransitionPlace" weight="1"/>
 <arc place="2" transition="2" type="flush" weight="1"/>
 <arc place="2" transition="2" type="read" weight="1"/>
 <arc place="1" transition="2" type="logicalInhibitor" weight="1"/>
 <declaration><![CDATA[// int example;]]></declaration>
</TPN>
