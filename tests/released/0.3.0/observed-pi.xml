<?xml version="1.0" encoding="UTF-8"?>
<TimeSeries xmlns="http://www.wldelft.nl/fews/PI" version="1.10">
  <timeZone>0.0</timeZone>
  <series>
    <header>
      <type>mean</type>
      <locationId>lake_inflow</locationId>
      <parameterId>Q</parameterId>
      <timeStep unit="second" multiplier="86400"/>
      <startDate date="2024-03-02" time="00:00:00"/>
      <endDate date="2024-03-06" time="00:00:00"/>
      <missVal>-999.0</missVal>
      <units>m3/s</units>
      <fileDescription>Written by sohopy; synthetic</fileDescription>
    </header>
    <event date="2024-03-02" time="00:00:00" value="58.7" flag="0"/>
    <event date="2024-03-03" time="00:00:00" value="47.4" flag="0"/>
    <event date="2024-03-04" time="00:00:00" value="39.0" flag="0"/>
    <event date="2024-03-05" time="00:00:00" value="32.6" flag="0"/>
    <event date="2024-03-06" time="00:00:00" value="62.4" flag="0"/>
  </series>
</TimeSeries>
