<?xml version="1.0" encoding="UTF-8"?>
<TimeSeries xmlns="http://www.wldelft.nl/fews/PI" version="1.10">
  <timeZone>0.0</timeZone>
  <series>
    <header>
      <type>mean</type>
      <locationId>lake_inflow</locationId>
      <parameterId>Q</parameterId>
      <ensembleId>sohopy</ensembleId>
      <ensembleMemberIndex>1</ensembleMemberIndex>
      <timeStep unit="second" multiplier="86400"/>
      <startDate date="2024-03-02" time="00:00:00"/>
      <endDate date="2024-03-08" time="00:00:00"/>
      <forecastDate date="2024-03-01" time="00:00:00"/>
      <missVal>-999.0</missVal>
      <units>m3/s</units>
      <fileDescription>Written by sohopy; synthetic</fileDescription>
    </header>
    <event date="2024-03-02" time="00:00:00" value="58.9" flag="0"/>
    <event date="2024-03-03" time="00:00:00" value="53.4" flag="0"/>
    <event date="2024-03-04" time="00:00:00" value="45.0" flag="0"/>
    <event date="2024-03-05" time="00:00:00" value="43.8" flag="0"/>
    <event date="2024-03-06" time="00:00:00" value="70.9" flag="0"/>
    <event date="2024-03-07" time="00:00:00" value="77.7" flag="0"/>
    <event date="2024-03-08" time="00:00:00" value="75.5" flag="0"/>
  </series>
  <series>
    <header>
      <type>mean</type>
      <locationId>lake_inflow</locationId>
      <parameterId>Q</parameterId>
      <ensembleId>sohopy</ensembleId>
      <ensembleMemberIndex>2</ensembleMemberIndex>
      <timeStep unit="second" multiplier="86400"/>
      <startDate date="2024-03-02" time="00:00:00"/>
      <endDate date="2024-03-08" time="00:00:00"/>
      <forecastDate date="2024-03-01" time="00:00:00"/>
      <missVal>-999.0</missVal>
      <units>m3/s</units>
      <fileDescription>Written by sohopy; synthetic</fileDescription>
    </header>
    <event date="2024-03-02" time="00:00:00" value="54.9" flag="0"/>
    <event date="2024-03-03" time="00:00:00" value="47.3" flag="0"/>
    <event date="2024-03-04" time="00:00:00" value="41.2" flag="0"/>
    <event date="2024-03-05" time="00:00:00" value="35.0" flag="0"/>
    <event date="2024-03-06" time="00:00:00" value="71.0" flag="0"/>
    <event date="2024-03-07" time="00:00:00" value="78.4" flag="0"/>
    <event date="2024-03-08" time="00:00:00" value="67.0" flag="0"/>
  </series>
  <series>
    <header>
      <type>mean</type>
      <locationId>lake_inflow</locationId>
      <parameterId>Q</parameterId>
      <ensembleId>sohopy</ensembleId>
      <ensembleMemberIndex>3</ensembleMemberIndex>
      <timeStep unit="second" multiplier="86400"/>
      <startDate date="2024-03-02" time="00:00:00"/>
      <endDate date="2024-03-08" time="00:00:00"/>
      <forecastDate date="2024-03-01" time="00:00:00"/>
      <missVal>-999.0</missVal>
      <units>m3/s</units>
      <fileDescription>Written by sohopy; synthetic</fileDescription>
    </header>
    <event date="2024-03-02" time="00:00:00" value="66.4" flag="0"/>
    <event date="2024-03-03" time="00:00:00" value="58.6" flag="0"/>
    <event date="2024-03-04" time="00:00:00" value="68.5" flag="0"/>
    <event date="2024-03-05" time="00:00:00" value="49.0" flag="0"/>
    <event date="2024-03-06" time="00:00:00" value="90.7" flag="0"/>
    <event date="2024-03-07" time="00:00:00" value="95.5" flag="0"/>
    <event date="2024-03-08" time="00:00:00" value="83.7" flag="0"/>
  </series>
  <series>
    <header>
      <type>mean</type>
      <locationId>lake_inflow</locationId>
      <parameterId>Q</parameterId>
      <ensembleId>sohopy</ensembleId>
      <ensembleMemberIndex>4</ensembleMemberIndex>
      <timeStep unit="second" multiplier="86400"/>
      <startDate date="2024-03-02" time="00:00:00"/>
      <endDate date="2024-03-08" time="00:00:00"/>
      <forecastDate date="2024-03-01" time="00:00:00"/>
      <missVal>-999.0</missVal>
      <units>m3/s</units>
      <fileDescription>Written by sohopy; synthetic</fileDescription>
    </header>
    <event date="2024-03-02" time="00:00:00" value="47.3" flag="0"/>
    <event date="2024-03-03" time="00:00:00" value="40.3" flag="0"/>
    <event date="2024-03-04" time="00:00:00" value="31.5" flag="0"/>
    <event date="2024-03-05" time="00:00:00" value="29.4" flag="0"/>
    <event date="2024-03-06" time="00:00:00" value="46.7" flag="0"/>
    <event date="2024-03-07" time="00:00:00" value="60.4" flag="0"/>
    <event date="2024-03-08" time="00:00:00" value="52.5" flag="0"/>
  </series>
  <series>
    <header>
      <type>mean</type>
      <locationId>lake_inflow</locationId>
      <parameterId>Q</parameterId>
      <ensembleId>sohopy</ensembleId>
      <ensembleMemberIndex>5</ensembleMemberIndex>
      <timeStep unit="second" multiplier="86400"/>
      <startDate date="2024-03-02" time="00:00:00"/>
      <endDate date="2024-03-08" time="00:00:00"/>
      <forecastDate date="2024-03-01" time="00:00:00"/>
      <missVal>-999.0</missVal>
      <units>m3/s</units>
      <fileDescription>Written by sohopy; synthetic</fileDescription>
    </header>
    <event date="2024-03-02" time="00:00:00" value="56.4" flag="0"/>
    <event date="2024-03-03" time="00:00:00" value="49.2" flag="0"/>
    <event date="2024-03-04" time="00:00:00" value="34.4" flag="0"/>
    <event date="2024-03-05" time="00:00:00" value="26.1" flag="0"/>
    <event date="2024-03-06" time="00:00:00" value="50.4" flag="0"/>
    <event date="2024-03-07" time="00:00:00" value="51.1" flag="0"/>
    <event date="2024-03-08" time="00:00:00" value="44.9" flag="0"/>
  </series>
  <series>
    <header>
      <type>mean</type>
      <locationId>lake_inflow</locationId>
      <parameterId>Q</parameterId>
      <ensembleId>sohopy</ensembleId>
      <ensembleMemberIndex>6</ensembleMemberIndex>
      <timeStep unit="second" multiplier="86400"/>
      <startDate date="2024-03-02" time="00:00:00"/>
      <endDate date="2024-03-08" time="00:00:00"/>
      <forecastDate date="2024-03-01" time="00:00:00"/>
      <missVal>-999.0</missVal>
      <units>m3/s</units>
      <fileDescription>Written by sohopy; synthetic</fileDescription>
    </header>
    <event date="2024-03-02" time="00:00:00" value="45.6" flag="0"/>
    <event date="2024-03-03" time="00:00:00" value="32.5" flag="0"/>
    <event date="2024-03-04" time="00:00:00" value="22.0" flag="0"/>
    <event date="2024-03-05" time="00:00:00" value="22.8" flag="0"/>
    <event date="2024-03-06" time="00:00:00" value="40.0" flag="0"/>
    <event date="2024-03-07" time="00:00:00" value="48.7" flag="0"/>
    <event date="2024-03-08" time="00:00:00" value="40.9" flag="0"/>
  </series>
  <series>
    <header>
      <type>mean</type>
      <locationId>lake_inflow</locationId>
      <parameterId>Q</parameterId>
      <ensembleId>sohopy</ensembleId>
      <ensembleMemberIndex>7</ensembleMemberIndex>
      <timeStep unit="second" multiplier="86400"/>
      <startDate date="2024-03-02" time="00:00:00"/>
      <endDate date="2024-03-08" time="00:00:00"/>
      <forecastDate date="2024-03-01" time="00:00:00"/>
      <missVal>-999.0</missVal>
      <units>m3/s</units>
      <fileDescription>Written by sohopy; synthetic</fileDescription>
    </header>
    <event date="2024-03-02" time="00:00:00" value="67.0" flag="0"/>
    <event date="2024-03-03" time="00:00:00" value="52.3" flag="0"/>
    <event date="2024-03-04" time="00:00:00" value="40.8" flag="0"/>
    <event date="2024-03-05" time="00:00:00" value="34.0" flag="0"/>
    <event date="2024-03-06" time="00:00:00" value="61.4" flag="0"/>
    <event date="2024-03-07" time="00:00:00" value="50.4" flag="0"/>
    <event date="2024-03-08" time="00:00:00" value="43.4" flag="0"/>
  </series>
  <series>
    <header>
      <type>mean</type>
      <locationId>lake_inflow</locationId>
      <parameterId>Q</parameterId>
      <ensembleId>sohopy</ensembleId>
      <ensembleMemberIndex>8</ensembleMemberIndex>
      <timeStep unit="second" multiplier="86400"/>
      <startDate date="2024-03-02" time="00:00:00"/>
      <endDate date="2024-03-08" time="00:00:00"/>
      <forecastDate date="2024-03-01" time="00:00:00"/>
      <missVal>-999.0</missVal>
      <units>m3/s</units>
      <fileDescription>Written by sohopy; synthetic</fileDescription>
    </header>
    <event date="2024-03-02" time="00:00:00" value="52.8" flag="0"/>
    <event date="2024-03-03" time="00:00:00" value="40.3" flag="0"/>
    <event date="2024-03-04" time="00:00:00" value="32.0" flag="0"/>
    <event date="2024-03-05" time="00:00:00" value="25.8" flag="0"/>
    <event date="2024-03-06" time="00:00:00" value="45.6" flag="0"/>
    <event date="2024-03-07" time="00:00:00" value="53.9" flag="0"/>
    <event date="2024-03-08" time="00:00:00" value="53.0" flag="0"/>
  </series>
  <series>
    <header>
      <type>mean</type>
      <locationId>lake_inflow</locationId>
      <parameterId>Q</parameterId>
      <ensembleId>sohopy</ensembleId>
      <ensembleMemberIndex>9</ensembleMemberIndex>
      <timeStep unit="second" multiplier="86400"/>
      <startDate date="2024-03-02" time="00:00:00"/>
      <endDate date="2024-03-08" time="00:00:00"/>
      <forecastDate date="2024-03-01" time="00:00:00"/>
      <missVal>-999.0</missVal>
      <units>m3/s</units>
      <fileDescription>Written by sohopy; synthetic</fileDescription>
    </header>
    <event date="2024-03-02" time="00:00:00" value="72.6" flag="0"/>
    <event date="2024-03-03" time="00:00:00" value="55.6" flag="0"/>
    <event date="2024-03-04" time="00:00:00" value="45.1" flag="0"/>
    <event date="2024-03-05" time="00:00:00" value="36.9" flag="0"/>
    <event date="2024-03-06" time="00:00:00" value="62.5" flag="0"/>
    <event date="2024-03-07" time="00:00:00" value="70.0" flag="0"/>
    <event date="2024-03-08" time="00:00:00" value="66.1" flag="0"/>
  </series>
  <series>
    <header>
      <type>mean</type>
      <locationId>lake_inflow</locationId>
      <parameterId>Q</parameterId>
      <ensembleId>sohopy</ensembleId>
      <ensembleMemberIndex>10</ensembleMemberIndex>
      <timeStep unit="second" multiplier="86400"/>
      <startDate date="2024-03-02" time="00:00:00"/>
      <endDate date="2024-03-08" time="00:00:00"/>
      <forecastDate date="2024-03-01" time="00:00:00"/>
      <missVal>-999.0</missVal>
      <units>m3/s</units>
      <fileDescription>Written by sohopy; synthetic</fileDescription>
    </header>
    <event date="2024-03-02" time="00:00:00" value="58.5" flag="0"/>
    <event date="2024-03-03" time="00:00:00" value="49.7" flag="0"/>
    <event date="2024-03-04" time="00:00:00" value="47.5" flag="0"/>
    <event date="2024-03-05" time="00:00:00" value="39.8" flag="0"/>
    <event date="2024-03-06" time="00:00:00" value="81.5" flag="0"/>
    <event date="2024-03-07" time="00:00:00" value="85.6" flag="0"/>
    <event date="2024-03-08" time="00:00:00" value="78.8" flag="0"/>
  </series>
</TimeSeries>
