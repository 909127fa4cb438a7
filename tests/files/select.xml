<?xml version="1.0" encoding="utf-8"?>
<XTbML>
  <ContentClassification>
    <ContentType tc="4">Insured Lives Mortality</ContentType>
    <TableName>Invented Table – Female</TableName>
  </ContentClassification>
  <Table>
    <MetaData>
      <ScalingFactor>0</ScalingFactor>
      <AxisDef id="Age"><AxisName>Age</AxisName><MaxScaleValue>61</MaxScaleValue></AxisDef>
      <AxisDef id="Duration"><AxisName>Duration</AxisName></AxisDef>
    </MetaData>
    <Values>
      <Axis t="60"><Axis><Y t="1"></Y><Y t="2">0.015</Y></Axis></Axis>
      <Axis t="61"><Axis><Y t="1">0.008</Y><Y t="2"></Y></Axis></Axis>
    </Values>
  </Table>
  <Table>
    <MetaData>
      <ScalingFactor>0</ScalingFactor>
      <AxisDef id="Age"><AxisName>Age</AxisName><MaxScaleValue>62</MaxScaleValue></AxisDef>
    </MetaData>
    <Values>
      <Axis><Y t="60">0.01</Y><Y t="61">0.02</Y><Y t="62">0.5</Y></Axis>
    </Values>
  </Table>
</XTbML>
