<?xml version="1.0" encoding="UTF-8"?>
<TimeSeries xmlns="http://www.wldelft.nl/fews/PI" version="1.10">
  <timeZone>0.0</timeZone>
  <series>
    <header>
      <type>instantaneous</type>
      <locationId>lake</locationId>
      <parameterId>storage</parameterId>
      <timeStep unit="second" multiplier="86400"/>
      <startDate date="2024-03-10" time="00:00:00"/>
      <endDate date="2024-03-17" time="00:00:00"/>
      <forecastDate date="2024-03-10" time="00:00:00"/>
      <missVal>-999.0</missVal>
      <units>hm3</units>
      <fileDescription>Written by sohopy; synthetic</fileDescription>
    </header>
    <event date="2024-03-10" time="00:00:00" value="87.05" flag="0"/>
    <event date="2024-03-11" time="00:00:00" value="86.65190407121915" flag="0"/>
    <event date="2024-03-12" time="00:00:00" value="85.67476157611839" flag="0"/>
    <event date="2024-03-13" time="00:00:00" value="84.00780365213716" flag="0"/>
    <event date="2024-03-14" time="00:00:00" value="82.49725196926535" flag="0"/>
    <event date="2024-03-15" time="00:00:00" value="81.31461430835039" flag="0"/>
    <event date="2024-03-16" time="00:00:00" value="79.74604246414657" flag="0"/>
    <event date="2024-03-17" time="00:00:00" value="78.19422536421825" flag="0"/>
  </series>
  <series>
    <header>
      <type>mean</type>
      <locationId>lake</locationId>
      <parameterId>release</parameterId>
      <timeStep unit="second" multiplier="86400"/>
      <startDate date="2024-03-11" time="00:00:00"/>
      <endDate date="2024-03-17" time="00:00:00"/>
      <forecastDate date="2024-03-10" time="00:00:00"/>
      <missVal>-999.0</missVal>
      <units>m3/s</units>
      <fileDescription>Written by sohopy; synthetic</fileDescription>
    </header>
    <event date="2024-03-11" time="00:00:00" value="50.0" flag="0"/>
    <event date="2024-03-12" time="00:00:00" value="50.0" flag="0"/>
    <event date="2024-03-13" time="00:00:00" value="50.0" flag="0"/>
    <event date="2024-03-14" time="00:00:00" value="50.0" flag="0"/>
    <event date="2024-03-15" time="00:00:00" value="50.0" flag="0"/>
    <event date="2024-03-16" time="00:00:00" value="50.0" flag="0"/>
    <event date="2024-03-17" time="00:00:00" value="50.0" flag="0"/>
  </series>
  <series>
    <header>
      <type>mean</type>
      <locationId>station</locationId>
      <parameterId>turbined</parameterId>
      <timeStep unit="second" multiplier="86400"/>
      <startDate date="2024-03-11" time="00:00:00"/>
      <endDate date="2024-03-17" time="00:00:00"/>
      <forecastDate date="2024-03-10" time="00:00:00"/>
      <missVal>-999.0</missVal>
      <units>m3/s</units>
      <fileDescription>Written by sohopy; synthetic</fileDescription>
    </header>
    <event date="2024-03-11" time="00:00:00" value="50.0" flag="0"/>
    <event date="2024-03-12" time="00:00:00" value="50.0" flag="0"/>
    <event date="2024-03-13" time="00:00:00" value="50.0" flag="0"/>
    <event date="2024-03-14" time="00:00:00" value="50.0" flag="0"/>
    <event date="2024-03-15" time="00:00:00" value="50.0" flag="0"/>
    <event date="2024-03-16" time="00:00:00" value="50.0" flag="0"/>
    <event date="2024-03-17" time="00:00:00" value="50.0" flag="0"/>
  </series>
  <series>
    <header>
      <type>mean</type>
      <locationId>station</locationId>
      <parameterId>spill</parameterId>
      <timeStep unit="second" multiplier="86400"/>
      <startDate date="2024-03-11" time="00:00:00"/>
      <endDate date="2024-03-17" time="00:00:00"/>
      <forecastDate date="2024-03-10" time="00:00:00"/>
      <missVal>-999.0</missVal>
      <units>m3/s</units>
      <fileDescription>Written by sohopy; synthetic</fileDescription>
    </header>
    <event date="2024-03-11" time="00:00:00" value="0.0" flag="0"/>
    <event date="2024-03-12" time="00:00:00" value="0.0" flag="0"/>
    <event date="2024-03-13" time="00:00:00" value="0.0" flag="0"/>
    <event date="2024-03-14" time="00:00:00" value="0.0" flag="0"/>
    <event date="2024-03-15" time="00:00:00" value="0.0" flag="0"/>
    <event date="2024-03-16" time="00:00:00" value="0.0" flag="0"/>
    <event date="2024-03-17" time="00:00:00" value="0.0" flag="0"/>
  </series>
  <series>
    <header>
      <type>mean</type>
      <locationId>station</locationId>
      <parameterId>power</parameterId>
      <timeStep unit="second" multiplier="86400"/>
      <startDate date="2024-03-11" time="00:00:00"/>
      <endDate date="2024-03-17" time="00:00:00"/>
      <forecastDate date="2024-03-10" time="00:00:00"/>
      <missVal>-999.0</missVal>
      <units>MW</units>
      <fileDescription>Written by sohopy; synthetic</fileDescription>
    </header>
    <event date="2024-03-11" time="00:00:00" value="26.487000000000002" flag="0"/>
    <event date="2024-03-12" time="00:00:00" value="26.487000000000002" flag="0"/>
    <event date="2024-03-13" time="00:00:00" value="26.487000000000002" flag="0"/>
    <event date="2024-03-14" time="00:00:00" value="26.487000000000002" flag="0"/>
    <event date="2024-03-15" time="00:00:00" value="26.487000000000002" flag="0"/>
    <event date="2024-03-16" time="00:00:00" value="26.487000000000002" flag="0"/>
    <event date="2024-03-17" time="00:00:00" value="26.487000000000002" flag="0"/>
  </series>
  <series>
    <header>
      <type>mean</type>
      <locationId>town</locationId>
      <parameterId>flow</parameterId>
      <timeStep unit="second" multiplier="86400"/>
      <startDate date="2024-03-11" time="00:00:00"/>
      <endDate date="2024-03-17" time="00:00:00"/>
      <forecastDate date="2024-03-10" time="00:00:00"/>
      <missVal>-999.0</missVal>
      <units>m3/s</units>
      <fileDescription>Written by sohopy; synthetic</fileDescription>
    </header>
    <event date="2024-03-11" time="00:00:00" value="50.0" flag="0"/>
    <event date="2024-03-12" time="00:00:00" value="50.0" flag="0"/>
    <event date="2024-03-13" time="00:00:00" value="50.0" flag="0"/>
    <event date="2024-03-14" time="00:00:00" value="50.0" flag="0"/>
    <event date="2024-03-15" time="00:00:00" value="50.0" flag="0"/>
    <event date="2024-03-16" time="00:00:00" value="50.0" flag="0"/>
    <event date="2024-03-17" time="00:00:00" value="50.0" flag="0"/>
  </series>
</TimeSeries>
