<?xml version="1.0" encoding="utf-16"?>
<ShowPlanXML xmlns="http://schemas.microsoft.com/sqlserver/2004/07/showplan" Version="1.564" Build="16.0.1000.6">
 <BatchSequence><Batch><Statements>
  <StmtSimple StatementText="SELECT &#xD;&#xA;…" StatementId="1" StatementType="SELECT" StatementSubTreeCost="812.5" StatementEstRows="25">
   <QueryPlan>
    <RelOp NodeId="0" PhysicalOp="Hash Match" LogicalOp="Inner Join" EstimateRows="25" EstimateIO="0" EstimateCPU="5" EstimatedTotalSubtreeCost="812.5">
     <OutputList><ColumnReference Database="[sales]" Schema="[dbo]" Table="[customers]" Column="country"/></OutputList>
     <Hash>
      <RelOp NodeId="1" PhysicalOp="Table Scan" LogicalOp="Table Scan" EstimateRows="10" EstimateIO="3.125e-003" EstimateCPU="0.000168" EstimatedTotalSubtreeCost="0.003293">
       <OutputList/>
       <TableScan Ordered="0"><Object Database="[archive]" Schema="[dbo]" Table="[customers]" IndexKind="Heap" Storage="RowStore"/></TableScan>
      </RelOp>
      <RelOp NodeId="2" PhysicalOp="Nested Loops" LogicalOp="Inner Join" EstimateRows="100" EstimateIO="0" EstimateCPU="0.5" EstimatedTotalSubtreeCost="807.5">
       <OutputList/>
       <NestedLoops Optimized="0">
        <RelOp NodeId="3" PhysicalOp="Clustered Index Scan" LogicalOp="Clustered Index Scan" EstimateRows="100" EstimateIO="740" EstimateCPU="66" EstimatedTotalSubtreeCost="806" TableCardinality="6e+007">
         <OutputList/>
         <IndexScan Ordered="0" Storage="RowStore"><Object Database="[sales]" Schema="[dbo]" Table="[orders]" Index="[pk]" Alias="[o]" IndexKind="Clustered" Storage="RowStore"/></IndexScan>
        </RelOp>
        <RelOp NodeId="4" PhysicalOp="Clustered Index Seek" LogicalOp="Clustered Index Seek" EstimateRows="1" EstimateIO="0.003125" EstimateCPU="0.0001581" EstimatedTotalSubtreeCost="1">
         <OutputList/>
         <IndexScan Ordered="1" ScanDirection="FORWARD" Storage="RowStore"><Object Database="[sales]" Schema="[dbo]" Table="[customers]" Index="[pk]" IndexKind="Clustered" Storage="RowStore"/></IndexScan>
        </RelOp>
       </NestedLoops>
      </RelOp>
     </Hash>
    </RelOp>
   </QueryPlan>
   <UDF ProcName="sales.dbo.net">
    <Statements>
     <StmtSimple StatementType="RETURN" StatementSubTreeCost="2">
      <QueryPlan>
       <RelOp NodeId="0" PhysicalOp="Index Scan" LogicalOp="Index Scan" EstimateRows="1" EstimateIO="1" EstimateCPU="1" EstimatedTotalSubtreeCost="2">
        <OutputList/>
        <IndexScan Ordered="0"><Object Database="[sales]" Schema="[dbo]" Table="[customers]" Index="[by_name]"/></IndexScan>
       </RelOp>
      </QueryPlan>
     </StmtSimple>
    </Statements>
   </UDF>
  </StmtSimple>
 </Statements></Batch></BatchSequence>
</ShowPlanXML>
