// Prints what htsjdk finds in regions of a BAM file: Regions.java PATH_OR_URL INDEX_SUFFIX [NAME FIRST LAST]...
// The unplaced reads and the index's counts follow.
import htsjdk.samtools.*;
import java.io.File;
import java.net.URL;

public class Regions {
    static void print(SAMRecordIterator records) {
        try (records) {
            while (records.hasNext()) System.out.print(records.next().getSAMString());
        }
        System.out.println("--");
    }

    public static void main(String[] words) throws Exception {
        boolean remote = words[0].startsWith("http:");
        SamInputResource input = remote ? SamInputResource.of(new URL(words[0])) : SamInputResource.of(new File(words[0]));
        String index = words[0] + words[1];
        input = remote ? input.index(new URL(index)) : input.index(new File(index));
        try (SamReader reader = SamReaderFactory.makeDefault().open(input)) {
            for (int i = 2; i < words.length; i += 3) {
                print(reader.queryOverlapping(words[i], Integer.parseInt(words[i + 1]), Integer.parseInt(words[i + 2])));
            }
            print(reader.queryUnmapped());
            BAMIndexMetaData counts = reader.indexing().getIndex().getMetaData(0);
            System.out.println(counts.getAlignedRecordCount() + " " + counts.getUnalignedRecordCount());
        }
    }
}
