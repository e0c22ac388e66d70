<?xml version="1.0" encoding="UTF-8"?>
<opsa-mef>
  <label>An invented example: three trains of cooling water on two buses, of which two trains must run for a day.</label>
  <define-fault-tree name="cooling-water">
    <define-gate name="no-cooling">
      <or>
        <basic-event name="intake"/>
        <atleast min="2"><gate name="train-A"/><gate name="train-B"/><gate name="train-C"/></atleast>
      </or>
    </define-gate>
    <define-gate name="train-A"><or><basic-event name="pump-A"/><gate name="bus-1"/></or></define-gate>
    <define-gate name="train-B"><or><basic-event name="pump-B"/><gate name="bus-2"/></or></define-gate>
    <define-gate name="train-C">
      <label>The third pump can draw on either bus.</label>
      <or><basic-event name="pump-C"/><and><gate name="bus-1"/><gate name="bus-2"/></and></or>
    </define-gate>
    <define-gate name="bus-1"><and><basic-event name="grid"/><basic-event name="diesel-1"/></and></define-gate>
    <define-gate name="bus-2"><and><basic-event name="grid"/><basic-event name="diesel-2"/></and></define-gate>
  </define-fault-tree>
  <model-data>
    <define-parameter name="day" unit="hours"><float value="24"/></define-parameter>
    <define-parameter name="pump-rate" unit="hours-1"><float value="5e-4"/></define-parameter>
    <define-basic-event name="intake"><label>The intake screen is blocked.</label><float value="1e-4"/></define-basic-event>
    <define-basic-event name="grid"><float value="0.01"/></define-basic-event>
    <define-basic-event name="diesel-1"><float value="0.05"/></define-basic-event>
    <define-basic-event name="diesel-2"><float value="0.05"/></define-basic-event>
    <define-basic-event name="pump-A"><exponential><parameter name="pump-rate"/><parameter name="day"/></exponential></define-basic-event>
    <define-basic-event name="pump-B"><exponential><parameter name="pump-rate"/><parameter name="day"/></exponential></define-basic-event>
    <define-basic-event name="pump-C"><exponential><parameter name="pump-rate"/><parameter name="day"/></exponential></define-basic-event>
  </model-data>
</opsa-mef>
